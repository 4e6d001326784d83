#pragma once

#include "host/files/table.hpp"

namespace ddf {

/// Doubts about observations that span rows, whether they come at once or one by one.
class ObservationChecks {
 public:
  explicit ObservationChecks(const ColumnNames& columns)
      : names_(columns.values), given_elsewhere_(columns.given_elsewhere), filled_(names_.size()) {}

  void add_row(const Table& table, std::size_t row);
  /// Adds the warnings that only the whole table can give.
  void finish(Table& table) const;

 private:
  std::vector<std::string> names_, given_elsewhere_;
  std::vector<bool> filled_;
  std::vector<std::size_t> rows_;  ///< By sequence.
};

}  // namespace ddf
