// Columns that the problem does not name, but without which the table would be misread.
#pragma once

#include <functional>
#include <memory>
#include <string>
#include <string_view>
#include <vector>

#include "host/files/table/columns.hpp"

namespace ddf {

/// Refuses a table of observations in which an unread column could be the time, a part of the time,
/// or the key that tells sequences apart. Most columns are cleared within a few rows, and then cost
/// nothing.
class UnreadColumns {
 public:
  /// The text of a cell in the latest row, by its column's position.
  using CellAt = std::function<std::string_view(std::size_t)>;
  /// What is suspected of one column.
  class Suspicion;

  UnreadColumns(const std::vector<std::string>& names, const Columns& columns,
                const TableRequest& request);
  UnreadColumns(const UnreadColumns&) = delete;
  UnreadColumns& operator=(const UnreadColumns&) = delete;
  ~UnreadColumns();

  bool are_cleared() const { return suspects_.empty(); }
  /// Looks at the row that was last added to the table.
  void add_row(const Table& table, const CellAt& cell_at);
  /// Why a stream must hold its rows back. Empty if it need not.
  std::string doubt() const;
  void finish(const Table& table) const;

 private:
  struct Suspect {
    std::size_t position;
    std::unique_ptr<Suspicion> suspicion;
  };

  std::vector<Suspect> suspects_;
};

/// Whether a column of numbers with this name would be watched in a table that has its times.
bool is_suspect_name(std::string_view name);

}  // namespace ddf
