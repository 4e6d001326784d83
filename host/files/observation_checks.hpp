#pragma once

#include <optional>

#include "host/files/table/table.hpp"

namespace ddf {

/// Doubts about observations that span rows, whether they come at once or one by one.
class ObservationChecks {
 public:
  explicit ObservationChecks(const ColumnNames& columns)
      : names_(columns.values), given_elsewhere_(columns.given_elsewhere), filled_(names_.size()) {}

  void add_row(const Table& table, std::size_t row);
  /// Adds the warnings, and finds the faults, that only the whole table shows.
  void finish(Table& table) const;

 private:
  struct Extent {
    std::size_t rows = 0;
    std::optional<double> first;  ///< Its time as written.
  };

  void check_like_labels(const Table& table) const;

  std::vector<std::string> names_, given_elsewhere_;
  std::vector<bool> filled_;
  std::vector<Extent> extents_;  ///< By sequence.
};

}  // namespace ddf
