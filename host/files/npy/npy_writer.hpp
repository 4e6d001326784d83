// Writes a table as a structured array in NumPy's .npy format.
#pragma once

#include <cstdint>
#include <string>
#include <vector>

#include "host/files/io/atomic_file.hpp"
#include "host/files/table/table.hpp"

namespace ddf {

/// Holds one column until the table is complete, since the header needs the number of rows and the
/// widest texts. Numbers become float64 and dates datetime64[us]. Text becomes int64 if all its
/// cells are plain integers, and else Unicode.
struct NpyColumn {
  std::string name;
  char kind = 'f';                  ///< NumPy's letter: f for numbers, M for dates, U for text.
  std::vector<std::int64_t> cells;  ///< A number's bits, microseconds, or an index into `texts`.
  Labels texts;

  /// Throws an Error if the column has had cells of another kind.
  void add(char kind_of_cell, std::int64_t cell);
};

void write_npy(AtomicFile& file, std::vector<NpyColumn> columns);

}  // namespace ddf
