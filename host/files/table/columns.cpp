#include "host/files/table/columns.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <map>

#include "host/files/text/cell_text.hpp"

namespace ddf {
namespace {

enum class Likeness { kExact, kAnyCase, kWithUnit };

std::string_view without_unit(std::string_view name) {
  if (!name.ends_with(')') && !name.ends_with(']')) return name;
  return trimmed(name.substr(0, name.find_first_of("([")));
}

/// The key under which a name is looked up.
std::string key_of(std::string_view name, Likeness likeness) {
  if (likeness == Likeness::kExact) return std::string(name);
  return lower_case(likeness == Likeness::kWithUnit ? without_unit(name) : name);
}

/// Finds the column of each wanted name, in passes from the strictest likeness to the loosest.
struct Matcher {
  std::vector<std::optional<std::size_t>> positions;
  std::vector<bool> taken;
  std::string ambiguity;

  void match(const std::vector<std::string>& names, const std::vector<std::string>& wanted,
             Likeness likeness) {
    std::map<std::string, std::vector<std::size_t>> free_columns;
    for (std::size_t at = 0; at < names.size(); ++at) {
      if (!taken[at]) free_columns[key_of(names[at], likeness)].push_back(at);
    }
    for (std::size_t i = 0; i < wanted.size(); ++i) {
      if (positions[i]) continue;
      const auto found =
          free_columns.find(key_of(trimmed(wanted[i]), std::min(likeness, Likeness::kAnyCase)));
      if (found == free_columns.end()) continue;
      const std::size_t first = found->second.front();
      if (found->second.size() > 1) {
        ambiguity = fmt::format("columns {} and {} could both be {}; rename or remove one",
                                first + 1, found->second[1] + 1, in_quotes(wanted[i]));
      } else if (taken[first]) {
        ambiguity = fmt::format("column {} fits {} and another of the problem's names",
                                in_quotes(names[first]), in_quotes(wanted[i]));
      }
      positions[i] = first;
      taken[first] = true;
    }
  }
};

}  // namespace

std::size_t Columns::found() const { return values.size() + (sequence ? 1 : 0) + (time ? 1 : 0); }

bool Columns::holds_numbers(std::size_t position) const {
  return time == position || std::ranges::find(values, position) != values.end();
}

Columns match_columns(const std::vector<std::string>& names, const TableRequest& request) {
  std::vector<std::string> wanted = request.names.values;
  const std::size_t values = wanted.size();
  wanted.push_back(request.names.time);
  const TableReading& reading = request.names.reading;
  wanted.push_back(reading.label_column());
  Matcher matcher{decltype(Matcher::positions)(wanted.size()), std::vector<bool>(names.size())};
  for (const auto likeness : {Likeness::kExact, Likeness::kAnyCase, Likeness::kWithUnit})
    matcher.match(names, wanted, likeness);

  Columns columns{.sequence = matcher.positions[values + 1],
                  .time = matcher.positions[values],
                  .ambiguity = matcher.ambiguity};
  for (std::size_t i = 0; i < values; ++i) {
    if (const auto position = matcher.positions[i]) {
      columns.values.push_back(*position);
    } else {
      columns.missing.push_back(wanted[i]);
    }
  }
  if (request.needs_time && !columns.time && (!reading.row_time || !columns.missing.empty()))
    columns.missing.insert(columns.missing.begin(), request.names.time);
  if (request.needs_time && reading.needs_labels && !columns.sequence)
    columns.missing.push_back(wanted.back());
  for (std::size_t i = 0; i < names.size(); ++i) {
    if (matcher.taken[i]) continue;
    columns.unread.push_back(i);
    if (!names[i].empty()) columns.ignored.push_back(names[i]);
  }
  return columns;
}

WantedNames::WantedNames(const ColumnNames& names)
    : lowered_{lower_case(trimmed(names.time)), lower_case(trimmed(names.reading.label_column()))} {
  for (const std::string& name : names.values) lowered_.insert(lower_case(trimmed(name)));
}

bool WantedNames::may_include(std::string_view name) const {
  const std::string_view bare = without_unit(name);
  return lowered_.contains(lower_case(bare)) ||
         (bare.size() < name.size() && lowered_.contains(lower_case(name)));
}

std::string describe_missing(const Columns& columns, const std::vector<std::string>& names) {
  return fmt::format("there {} {}; found {}",
                     columns.missing.size() == 1 ? "is no column" : "are no columns",
                     list_names(columns.missing), list_names(names));
}

std::string list_names(const std::vector<std::string>& names) {
  constexpr std::size_t kMost = 12;
  std::string list;
  for (std::size_t i = 0; i < std::min(names.size(), kMost); ++i) {
    if (i > 0) list += ", ";
    list += in_quotes(names[i]);
  }
  if (names.size() > kMost) list += fmt::format(" and {} more", names.size() - kMost);
  return names.empty() ? "none" : list;
}

}  // namespace ddf
