#include "host/files/npy/npy_reader.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <bit>
#include <charconv>
#include <chrono>
#include <cmath>
#include <cstdint>
#include <limits>

#include "host/files/npy/npy_header.hpp"
#include "host/files/table/columns.hpp"
#include "host/files/table/time_column.hpp"
#include "host/files/table/unread_columns.hpp"
#include "host/files/text/cell_text.hpp"

namespace ddf {
namespace {

/// One column of the array, in place.
struct Column {
  NpyField field;
  std::size_t offset = 0;
  std::size_t stride = 0;

  bool is_text() const { return field.kind == 'U' || field.kind == 'S'; }
  bool is_date() const { return field.kind == 'M' && field.bytes == 8; }
  bool is_number() const {
    if (field.kind == 'b') return field.bytes == 1;
    if (field.kind == 'f') return field.bytes == 4 || field.bytes == 8;
    return (field.kind == 'i' || field.kind == 'u') && std::has_single_bit(field.bytes) &&
           field.bytes <= 8;
  }
  std::string_view cell(std::string_view data, std::size_t row) const {
    return data.substr(offset + row * stride, field.bytes);
  }
};

std::uint64_t bits_of(std::string_view bytes, bool big_endian) {
  std::uint64_t bits = 0;
  for (std::size_t i = 0; i < bytes.size(); ++i) {
    bits = bits << 8 | static_cast<unsigned char>(bytes[big_endian ? i : bytes.size() - 1 - i]);
  }
  return bits;
}

std::int64_t sign_extended(std::uint64_t bits, std::size_t bytes) {
  const std::size_t spare = 64 - 8 * bytes;
  return static_cast<std::int64_t>(bits << spare) >> spare;
}

double number_in(std::string_view cell, const NpyField& field) {
  const std::uint64_t bits = bits_of(cell, field.big_endian);
  if (field.kind == 'u' || field.kind == 'b') return static_cast<double>(bits);
  if (field.kind == 'i') return static_cast<double>(sign_extended(bits, field.bytes));
  if (field.bytes == 4) return std::bit_cast<float>(static_cast<std::uint32_t>(bits));
  return std::bit_cast<double>(bits);
}

/// A time in single precision is taken as the decimal that it prints as, to fall on the same grid.
double time_in(std::string_view cell, const NpyField& field) {
  const double time = number_in(cell, field);
  if (field.kind != 'f' || field.bytes != 4) return time;
  double decimal = time;
  const std::string text = fmt::format("{}", static_cast<float>(time));
  std::from_chars(text.data(), text.data() + text.size(), decimal);
  return decimal;
}

/// Converts NumPy's count of units since 1970. Returns nothing for an unknown unit or on overflow.
std::optional<Instant> instant_from(std::int64_t count, std::string_view unit) {
  namespace chrono = std::chrono;
  constexpr std::int64_t kDay = kMicrosecondsPerDay;
  constexpr std::pair<std::string_view, std::int64_t> kLengths[] = {
      {"[W]", 7 * kDay},  {"[D]", kDay},  {"[h]", kDay / 24}, {"[m]", kDay / 1440},
      {"[s]", 1'000'000}, {"[ms]", 1000}, {"[us]", 1}};
  if (unit == "[ns]")
    return Instant{chrono::floor<chrono::microseconds>(chrono::nanoseconds(count)).count()};
  for (const auto& [name, length] : kLengths) {
    if (unit == name && std::abs(count) < (std::int64_t{1} << 62) / length)
      return Instant{count * length};
  }
  if ((unit != "[Y]" && unit != "[M]") || std::abs(count) > 1'000'000) return std::nullopt;
  const int months = 12 * 1970 + static_cast<int>(unit == "[Y]" ? 12 * count : count);
  return midnight_of(months / 12, months % 12 + 1, 1);
}

void add_time_in(std::string_view cell, const NpyField& field, TimeColumn& times, Table& table) {
  const auto count = static_cast<std::int64_t>(bits_of(cell, field.big_endian));
  if (field.kind != 'M') {
    times.add_number(table, time_in(cell, field));
  } else if (count == std::numeric_limits<std::int64_t>::min()) {  // NumPy's NaT.
    times.add_number(table, NAN);
  } else if (auto instant = instant_from(count, field.unit); instant && instant->is_in_range()) {
    instant->has_clock = instant->microseconds % kMicrosecondsPerDay != 0;
    times.add_instant(table, *instant);
  } else {
    table.source.fail(table.lines.back(),
                      fmt::format("column {} must hold dates of the years 0 to 9999, in a plain "
                                  "unit from years to nanoseconds, such as datetime64[s]",
                                  in_quotes(field.name)));
  }
}

/// Compares in the field's own precision, since as a float a code such as -99.99 is another number.
bool is_missing_code(double value, const NpyField& field, const std::vector<double>& codes) {
  const bool is_single = field.kind == 'f' && field.bytes == 4;
  return std::ranges::any_of(codes, [&](double code) {
    const bool is_rounded = is_single && std::abs(code) <= std::numeric_limits<float>::max();
    return value == (is_rounded ? static_cast<float>(code) : code);
  });
}

std::string label_in(std::string_view cell, const NpyField& field) {
  if (field.kind == 'u' || field.kind == 'b')
    return std::to_string(bits_of(cell, field.big_endian));
  if (field.kind == 'i') {
    return std::to_string(sign_extended(bits_of(cell, field.big_endian), field.bytes));
  }
  if (field.kind == 'f') {
    const double number = number_in(cell, field);
    return std::isnan(number) ? "" : fmt::format("{}", number);
  }
  if (field.kind == 'S') return utf8_of(code_points(cell.substr(0, cell.find('\0'))));
  std::u32string codes;
  for (std::size_t at = 0; at < cell.size(); at += 4)
    codes += static_cast<char32_t>(bits_of(cell.substr(at, 4), field.big_endian));
  return utf8_of(codes.substr(0, codes.find(U'\0')));
}

std::vector<Column> structured_columns(const NpyHeader& header, const Source& source) {
  if (header.shape.size() != 1) source.fail("a structured array must have one dimension");
  std::vector<Column> columns;
  std::size_t row_bytes = 0;
  for (const NpyField& field : header.fields) {
    columns.push_back({field, row_bytes});
    row_bytes += field.bytes;
  }
  for (Column& column : columns) column.stride = row_bytes;
  return columns;
}

std::vector<std::string> plain_names(std::size_t width, const TableRequest& request,
                                     const Source& source) {
  std::vector<std::string> names = request.names.values;
  const std::size_t values = names.size();
  // Among several columns without names, the first could as well be the time.
  const bool needs_time = request.needs_time && (values > 1 || !request.names.reading.row_time);
  if (width < values + (needs_time ? 1 : 0) || width > values + 2) {
    const std::string alone = needs_time ? "" : fmt::format("{} alone, ", values);
    source.fail(fmt::format(
        "the array has {} column{}; the values {} need {}{} with the time first, or {} with the "
        "sequence and the time first",
        width, width == 1 ? "" : "s", list_names(names), alone, values + 1, values + 2));
  }
  if (width > values) names.insert(names.begin(), request.names.time);
  if (width > values + 1) names.insert(names.begin(), request.names.reading.label_column());
  return names;
}

std::vector<Column> plain_columns(const NpyHeader& header, const TableRequest& request,
                                  const Source& source) {
  if (header.shape.empty() || header.shape.size() > 2) {
    source.fail(fmt::format("the array has {} dimensions; a table has two", header.shape.size()));
  }
  const std::size_t width = header.shape.size() == 2 ? header.shape[1] : 1;
  NpyField field = header.fields.front();
  const std::size_t step = header.fortran_order ? header.shape[0] * field.bytes : field.bytes;
  const std::size_t stride = header.fortran_order ? field.bytes : width * field.bytes;
  std::vector<Column> columns;
  for (const std::string& name : plain_names(width, request, source)) {
    field.name = name;
    columns.push_back({field, columns.size() * step, stride});
  }
  return columns;
}

void check_size(const std::vector<Column>& columns, std::size_t rows, std::size_t bytes,
                const Source& source) {
  std::size_t row_bytes = 0;
  for (const Column& column : columns) row_bytes += column.field.bytes;
  if (row_bytes == 0) source.fail("its rows are empty");
  if (rows > bytes / row_bytes) {
    source.fail(
        fmt::format("it is truncated: it holds {} of its {} rows", bytes / row_bytes, rows));
  }
  if (bytes > rows * row_bytes) source.fail("more data follows the array; save one array a file");
}

void check_numbers(const Column& column, const Source& source) {
  const NpyField& field = column.field;
  if (column.is_number()) return;
  if (field.kind == 'M' || field.kind == 'm') {
    source.fail(fmt::format("column {} holds {}; give it as numbers, such as days since the start",
                            in_quotes(field.name), field.kind == 'M' ? "dates" : "durations"));
  }
  source.fail(
      fmt::format("column {} must hold float64, float32 or integers", in_quotes(field.name)));
}

/// The text of a cell for UnreadColumns, to which one date is as good as another.
std::string unread_text(const Column& column, std::string_view data, std::size_t row) {
  if (column.field.kind == 'M' || column.field.kind == 'm') return "1970-01-01";
  const bool is_readable = column.is_text() || column.is_number();
  return is_readable ? label_in(column.cell(data, row), column.field) : "";
}

Columns find_columns(const std::vector<Column>& columns, const std::vector<std::string>& names,
                     const TableRequest& request, const Source& source) {
  Columns found = match_columns(names, request);
  if (!found.missing.empty()) source.fail(describe_missing(found, names));
  if (!found.ambiguity.empty()) source.fail(found.ambiguity);

  const auto check = [&](std::size_t at) { check_numbers(columns[at], source); };
  if (found.time && !columns[*found.time].is_date()) check(*found.time);
  if (found.sequence && !columns[*found.sequence].is_text()) check(*found.sequence);
  for (const std::size_t at : found.values) check(at);
  return found;
}

}  // namespace

Table parse_npy(std::string_view bytes, const std::string& name, const TableRequest& request) {
  const Source source{name, "row"};
  const NpyHeader header = take_npy_header(bytes, source);
  const std::vector<Column> columns = header.structured ? structured_columns(header, source)
                                                        : plain_columns(header, request, source);
  std::vector<std::string> names;
  names.reserve(columns.size());
  for (const Column& column : columns) names.emplace_back(trimmed(column.field.name));
  const Columns found = find_columns(columns, names, request, source);
  const std::size_t rows = header.shape.front();
  check_size(columns, rows, bytes.size(), source);

  Table table{.source = source, .ignored = found.ignored};
  TimeColumn times(request.names.time, request.names.reading);
  UnreadColumns unread(names, found, request);
  std::string cell;
  table.values.reserve(rows * found.values.size());
  for (std::size_t row = 0; row < rows; ++row) {
    const auto read = [&](std::size_t at, auto convert) {
      return convert(columns[at].cell(bytes, row), columns[at].field);
    };
    table.lines.push_back(row + 1);
    if (found.sequence) {
      table.sequences.push_back(table.labels.index_of(read(*found.sequence, label_in)));
    }
    if (const auto at = found.time) {
      add_time_in(columns[*at].cell(bytes, row), columns[*at].field, times, table);
    }
    for (const std::size_t at : found.values) {
      const double value = read(at, number_in);
      const bool is_code =
          is_missing_code(value, columns[at].field, request.names.reading.missing_numbers);
      table.values.push_back(is_code ? NAN : value);
    }
    if (unread.are_cleared()) continue;
    unread.add_row(table, [&](std::size_t at) -> std::string_view {
      return cell = unread_text(columns[at], bytes, row);
    });
  }
  times.finish(table);
  unread.finish(table);
  return table;
}

}  // namespace ddf
