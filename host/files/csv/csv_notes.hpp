// Tells the lines that people put around a table's rows from rows that are damaged.
#pragma once

#include "host/files/csv/csv_records.hpp"
#include "host/files/table/columns.hpp"

namespace ddf {

/// Whether the record could give the columns' units: it has text, and nothing like a number or a
/// date, in the wanted columns.
bool is_units_row(const Record& record, const Columns& columns);

enum class Footnote {
  kNone,  ///< It may be a damaged row.
  kTotal,
  kNote,  ///< A source, a copyright, or other words.
};

/// Classifies a record that cannot be read as a row.
Footnote kind_of_footnote(const Record& record, const Columns& columns, char delimiter);

}  // namespace ddf
