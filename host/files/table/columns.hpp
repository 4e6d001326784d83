// Finds the wanted columns among a file's names.
#pragma once

#include <optional>
#include <string>
#include <unordered_set>
#include <vector>

#include "host/files/table/table.hpp"

namespace ddf {

/// Positions among the file's columns.
struct Columns {
  std::optional<std::size_t> sequence;
  std::optional<std::size_t> time;
  std::vector<std::size_t> values;
  std::vector<std::size_t> unread;  ///< All others, even those without a name.

  std::vector<std::string> missing;  ///< Required names that no column has.
  std::vector<std::string> ignored;  ///< Names that are not wanted.
  std::string ambiguity;             ///< The fault, if two columns fit one name equally well.

  std::size_t found() const;
  bool holds_numbers(std::size_t position) const;
};

/// The exact name is preferred to another letter case, and that to a name with a unit: `t (s)`.
/// Where rows may go without times, the time counts as missing only beside other names.
Columns match_columns(const std::vector<std::string>& names, const TableRequest& request);

/// A quick first look, for the many lines that are no header.
class WantedNames {
 public:
  explicit WantedNames(const ColumnNames& names);
  /// False only if match_columns would pass the name over.
  bool may_include(std::string_view name) const;

 private:
  std::unordered_set<std::string> lowered_;
  std::size_t longest_ = 0;
};

/// Says which columns are missing, and which there are.
std::string describe_missing(const Columns& columns, const std::vector<std::string>& names);

/// Quoted and separated by commas; of a long list only the start.
std::string list_names(const std::vector<std::string>& names);

}  // namespace ddf
