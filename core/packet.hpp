// Serialises values, so that the ranks of one program can exchange them. A value is trivially
// copyable, or a container of values, or a struct whose static `fields(self)` ties its members.
#pragma once

#include <cstring>
#include <ranges>
#include <string>
#include <string_view>
#include <tuple>
#include <type_traits>
#include <vector>

#include "core/base/error.hpp"
#include "core/ranks.hpp"

namespace ddf {

template <class T>
concept PlainValue = std::is_trivially_copyable_v<T> && !std::ranges::range<T>;

template <class T>
concept Composite = !PlainValue<T> && requires(T value) { T::fields(value); };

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

  template <Composite T>
  void put(const T& value) {
    std::apply([this](const auto&... fields) { this->write(fields...); }, T::fields(value));
  }

  std::string bytes_;
};

class PacketReader {
 public:
  explicit PacketReader(std::string_view bytes) : rest_(bytes) {}

  /// Reads values in the order in which they were written. It appends to containers.
  template <class... Values>
  void read(Values&... values) {
    (take(values), ...);
  }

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

  template <Composite T>
  void take(T& value) {
    std::apply([this](auto&... fields) { this->read(fields...); }, T::fields(value));
  }

  std::string_view rest_;
};

/// Returns to the leader the values of the other ranks in their order, and to those nothing.
template <class T>
std::vector<T> gather_values(const Ranks& ranks, const T& own) {
  PacketWriter packet;
  if (!ranks.leads()) packet.write(own);
  std::vector<T> others;
  for (const std::string& bytes : ranks.gather(packet.bytes()))
    PacketReader(bytes).read(others.emplace_back());
  return others;
}

/// Gives the leader all the lists, each of which one rank has filled.
template <class T>
void collect_values(const Ranks& ranks, std::vector<std::vector<T>>& lists) {
  for (std::vector<std::vector<T>>& other : gather_values(ranks, lists)) {
    for (std::size_t k = 0; k < lists.size(); ++k) {
      if (!other.at(k).empty()) lists[k] = std::move(other[k]);
    }
  }
}

}  // namespace ddf
