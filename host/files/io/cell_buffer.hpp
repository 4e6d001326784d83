#pragma once

#include <array>
#include <string_view>
#include <utility>

#include "host/files/io/atomic_file.hpp"
#include "host/files/text/cell_text.hpp"

namespace ddf {

/// Gathers small pieces for a file. Numbers are written straight into it.
class CellBuffer {
 public:
  explicit CellBuffer(AtomicFile& file) : file_(file) {}

  void put(char c) {
    make_room(1);
    bytes_[used_++] = c;
  }
  void put(double number) {
    make_room(kLongestNumber);
    used_ = write_exact(number, &bytes_[used_]) - bytes_.data();
  }
  void put(std::string_view text) {
    for (const char c : text) put(c);
  }
  void pass_on() { file_.write({bytes_.data(), std::exchange(used_, 0)}); }

 private:
  void make_room(std::size_t size) {
    if (used_ + size > bytes_.size()) pass_on();
  }

  AtomicFile& file_;
  std::array<char, 1 << 12> bytes_;
  std::size_t used_ = 0;
};

}  // namespace ddf
