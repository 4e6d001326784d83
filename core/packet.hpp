// Values as bytes, for ranks of one program to exchange. They are read in the order written.
#pragma once

#include <cstring>
#include <ranges>
#include <string>
#include <string_view>
#include <type_traits>

#include "core/base/error.hpp"
#include "core/ranks.hpp"

namespace ddf {

template <class T>
concept PlainValue = std::is_trivially_copyable_v<T> && !std::ranges::range<T>;

class PacketWriter {
 public:
  template <class... Values>
  void write(const Values&... values) {
    (put(values), ...);
  }

  const std::string& bytes() const { return bytes_; }

 private:
  void put(const PlainValue auto& value) {
    bytes_.append(reinterpret_cast<const char*>(&value), sizeof value);
  }

  void put(const std::ranges::sized_range auto& values) {
    put(std::ranges::size(values));
    for (const auto& value : values) put(value);
  }

  std::string bytes_;
};

class PacketReader {
 public:
  explicit PacketReader(std::string_view bytes) : rest_(bytes) {}

  /// Containers are added to.
  template <class... Values>
  void read(Values&... values) {
    (take(values), ...);
  }

  bool empty() const { return rest_.empty(); }

 private:
  void take(PlainValue auto& value) {
    if (rest_.size() < sizeof value) throw Error("the ranks do not all run the same build of ddf");
    std::memcpy(static_cast<void*>(&value), rest_.data(), sizeof value);
    rest_.remove_prefix(sizeof value);
  }

  template <std::ranges::range Container>
  void take(Container& values) {
    std::size_t size = 0;
    for (take(size); size > 0; --size) {
      typename Container::value_type value{};
      take(value);
      values.insert(values.end(), std::move(value));
    }
  }

  std::string_view rest_;
};

/// `write` runs on every other rank, and `read` on the leader for each of them in their order.
inline void pass_to_leader(const Ranks& ranks, const std::function<void(PacketWriter&)>& write,
                           const std::function<void(PacketReader&)>& read) {
  PacketWriter own;
  if (!ranks.leads()) write(own);
  for (const std::string& bytes : ranks.gather(own.bytes())) {
    PacketReader packet(bytes);
    read(packet);
  }
}

}  // namespace ddf
