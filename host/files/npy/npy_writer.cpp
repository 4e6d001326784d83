#include "host/files/npy/npy_writer.hpp"

#include <algorithm>
#include <bit>
#include <cstdlib>

#include "host/files/npy/npy_header.hpp"
#include "host/files/text/cell_text.hpp"

namespace ddf {
namespace {

static_assert(std::endian::native == std::endian::little);

std::int64_t integer_in(const std::string& text) { return std::strtoll(text.c_str(), nullptr, 10); }

/// Chooses the column's type. If its texts are all integers, it puts those in its cells.
NpyField choose_field(NpyColumn& column) {
  if (column.kind != 'U')
    return {column.name, column.kind, 8, false, column.kind == 'M' ? "[us]" : ""};
  const std::vector<std::string>& texts = column.texts.all();
  // An integer must print as the same text again: 007 is a label, not seven.
  if (std::ranges::all_of(texts,
                          [](auto& text) { return std::to_string(integer_in(text)) == text; })) {
    for (std::int64_t& cell : column.cells) cell = integer_in(texts[cell]);
    return {column.name, 'i', 8};
  }
  std::size_t longest = 1;
  for (const std::string& text : texts) longest = std::max(longest, code_points(text).size());
  return {column.name, 'U', 4 * longest};
}

}  // namespace

void NpyColumn::add(char kind_of_cell, std::int64_t cell) {
  if (!cells.empty() && kind != kind_of_cell)
    throw Error("column " + in_quotes(name) + " mixes text, numbers or dates");
  kind = kind_of_cell;
  cells.push_back(cell);
}

void write_npy(AtomicFile& file, std::vector<NpyColumn> columns) {
  std::vector<NpyField> fields(columns.size());
  std::ranges::transform(columns, fields.begin(), choose_field);
  const std::size_t rows = columns.front().cells.size();
  file.write(npy_header_bytes(fields, rows));
  for (std::size_t row = 0; row < rows; ++row) {
    for (std::size_t i = 0; i < fields.size(); ++i) {
      const std::int64_t& cell = columns[i].cells[row];
      if (fields[i].kind != 'U') {
        file.write({reinterpret_cast<const char*>(&cell), sizeof cell});
        continue;
      }
      std::u32string codes = code_points(columns[i].texts.all()[cell]);
      codes.resize(fields[i].bytes / 4);
      file.write({reinterpret_cast<const char*>(codes.data()), fields[i].bytes});
    }
  }
}

}  // namespace ddf
