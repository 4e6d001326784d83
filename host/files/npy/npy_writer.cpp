#include "host/files/npy/npy_writer.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <bit>
#include <charconv>
#include <cstdint>
#include <limits>

#include "host/files/npy/npy_header.hpp"
#include "host/files/text/cell_text.hpp"
#include "host/files/text/encoding.hpp"

namespace ddf {
namespace {

static_assert(std::endian::native == std::endian::little);

template <class T>
std::string_view bytes_of(const T* values, std::size_t count) {
  return {reinterpret_cast<const char*>(values), count * sizeof(T)};
}

/// Only if it prints as the same text again: 007 is a label, not seven.
std::optional<std::int64_t> plain_integer(const std::string& text) {
  std::int64_t value = 0;
  std::from_chars(text.data(), text.data() + text.size(), value);
  return std::to_string(value) == text ? std::optional(value) : std::nullopt;
}

NpyField field_for(const NpyWriter::Column& column) {
  const std::vector<std::string>& texts = column.texts.all();
  if (!column.dates.empty()) {
    if (texts.empty() && column.numbers.empty()) return {column.name, 'M', 8, false, "[us]"};
    throw Error(fmt::format("column {} mixes dates with other cells", in_quotes(column.name)));
  }
  if (texts.empty()) return {column.name, 'f', 8};
  if (!column.numbers.empty()) {
    throw Error(fmt::format("column {} mixes text and numbers", in_quotes(column.name)));
  }
  if (std::ranges::all_of(texts,
                          [](const auto& text) { return plain_integer(text).has_value(); })) {
    return {column.name, 'i', 8};
  }
  std::size_t longest = 1;
  for (const std::string& text : texts) longest = std::max(longest, code_points(text).size());
  return {column.name, 'U', 4 * longest};
}

void write_cell(AtomicFile& file, const NpyWriter::Column& column, const NpyField& field,
                std::size_t row) {
  if (field.kind == 'f') {
    file.write(bytes_of(&column.numbers[row], 1));
    return;
  }
  if (field.kind == 'M') {
    file.write(bytes_of(&column.dates[row], 1));
    return;
  }
  const std::string& text = column.texts.all()[column.text_indices[row]];
  if (field.kind == 'i') {
    const std::int64_t value = *plain_integer(text);
    file.write(bytes_of(&value, 1));
    return;
  }
  std::u32string codes = code_points(text);
  codes.resize(field.bytes / 4);
  file.write(bytes_of(codes.data(), codes.size()));
}

}  // namespace

NpyWriter::NpyWriter(const std::vector<std::string>& names) {
  for (const std::string& name : names) columns_.push_back({name});
}

void NpyWriter::text(std::size_t column, std::string_view cell) {
  Column& target = columns_[column];
  target.text_indices.push_back(target.texts.index_of(std::string(cell)));
}

void NpyWriter::number(std::size_t column, std::optional<double> cell) {
  columns_[column].numbers.push_back(cell.value_or(std::numeric_limits<double>::quiet_NaN()));
}

void NpyWriter::date(std::size_t column, Instant cell) {
  columns_[column].dates.push_back(cell.microseconds);
}

void NpyWriter::write(AtomicFile& file, std::size_t rows) const {
  std::vector<NpyField> fields(columns_.size());
  std::ranges::transform(columns_, fields.begin(), field_for);
  file.write(npy_header_bytes(fields, rows));
  for (std::size_t row = 0; row < rows; ++row) {
    for (std::size_t i = 0; i < fields.size(); ++i) write_cell(file, columns_[i], fields[i], row);
  }
}

}  // namespace ddf
