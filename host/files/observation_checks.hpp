#pragma once

#include "host/files/table.hpp"

namespace ddf {

/// What is asked of observations across rows, whether they come at once or one by one.
class ObservationChecks {
 public:
  explicit ObservationChecks(const ColumnNames& columns)
      : names_(columns.values), given_elsewhere_(columns.given_elsewhere), filled_(names_.size()) {}

  /// Throws an InputError unless the row's time follows its sequence's last.
  void add_row(const Table& table, std::size_t row);
  /// Adds the warnings that only the whole table can give.
  void finish(Table& table) const;

 private:
  struct Latest {
    double time = 0;
    std::size_t line = 0;
    std::size_t rows = 0;
  };

  std::vector<std::string> names_, given_elsewhere_;
  std::vector<bool> filled_;
  std::vector<Latest> latest_;  ///< By sequence.
};

}  // namespace ddf
