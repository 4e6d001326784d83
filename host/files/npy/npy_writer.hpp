#pragma once

#include <cstdint>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "host/files/io/atomic_file.hpp"
#include "host/files/table/table.hpp"

namespace ddf {

/// Gathers a table for a structured array, whose header needs the length and the widest texts.
/// Numbers become float64, with NaN where one is absent. A column of text becomes int64 if all its
/// cells are plain integers, else Unicode. Dates become datetime64[us].
class NpyWriter {
 public:
  struct Column {
    std::string name;
    std::vector<double> numbers;
    std::vector<std::int64_t> dates;
    Labels texts;
    std::vector<std::size_t> text_indices;
  };

  explicit NpyWriter(const std::vector<std::string>& names);

  void text(std::size_t column, std::string_view cell);
  void number(std::size_t column, std::optional<double> cell);
  void date(std::size_t column, Instant cell);
  void write(AtomicFile& file, std::size_t rows) const;

 private:
  std::vector<Column> columns_;
};

}  // namespace ddf
