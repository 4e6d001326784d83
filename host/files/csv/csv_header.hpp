// Finds the header below titles and comments, and with it the delimiter.
#pragma once

#include <string>
#include <string_view>
#include <vector>

#include "host/files/csv/csv_records.hpp"
#include "host/files/table/columns.hpp"

namespace ddf {

/// Loggers write a row of units, and one more that says how each value was sampled.
constexpr std::size_t kMostUnitRows = 2;

struct CsvHeader {
  std::size_t line = 0;
  char delimiter = ',';
  std::vector<std::string> names;
  Columns columns;
  RecordCursor body;              ///< Stands at the line below the header.
  std::size_t numbers_above = 0;  ///< A line above that holds only numbers, if there is one.
  /// Whether rows begin with a name that the header has no cell for, as R writes them. `names` then
  /// begins with an empty one.
  bool has_row_names = false;
  bool has_rows = false;  ///< Whether a row of data was seen below it.
};

/// Throws an InputError unless a line near the top names every required column once.
CsvHeader find_header(std::string_view text, const Source& source, const TableRequest& request);

}  // namespace ddf
