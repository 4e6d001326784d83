// Finds the wanted columns among a file's names.
#pragma once

#include <optional>
#include <string>
#include <unordered_set>
#include <vector>

#include "host/files/table/table.hpp"

namespace ddf {

/// The positions of the wanted columns among a file's.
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

/// Finds the wanted columns. The exact name is preferred to another letter case, and that to a name
/// with a unit: `t (s)`. Where rows may go without times, the time counts as missing only beside
/// other names.
Columns match_columns(const std::vector<std::string>& names, const TableRequest& request);

/// A quick test that spares match_columns the many lines that are no header.
class WantedNames {
 public:
  explicit WantedNames(const ColumnNames& names);
  /// Returns false only for a name that match_columns would not match.
  bool may_include(std::string_view name) const;

 private:
  std::unordered_set<std::string> lowered_;
};

/// Says which columns are missing, and which there are.
std::string describe_missing(const Columns& columns, const std::vector<std::string>& names);

/// Lists names for a message, in quotes. A long list is cut short.
std::string list_names(const std::vector<std::string>& names);

}  // namespace ddf
