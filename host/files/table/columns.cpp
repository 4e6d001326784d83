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

class Matcher {
 public:
  Matcher(const std::vector<std::string>& names, const std::vector<std::string>& wanted)
      : names_(names), wanted_(wanted), positions_(wanted.size()), taken_(names.size()) {
    for (const auto likeness : {Likeness::kExact, Likeness::kAnyCase, Likeness::kWithUnit}) {
      match(likeness);
    }
  }

  std::optional<std::size_t> position(std::size_t wanted) const { return positions_[wanted]; }
  bool is_taken(std::size_t position) const { return taken_[position]; }
  const std::string& ambiguity() const { return ambiguity_; }

 private:
  std::map<std::string, std::vector<std::size_t>> free_columns(Likeness likeness) const {
    std::map<std::string, std::vector<std::size_t>> columns;
    for (std::size_t i = 0; i < names_.size(); ++i) {
      if (taken_[i]) continue;
      const std::string_view name =
          likeness == Likeness::kWithUnit ? without_unit(names_[i]) : names_[i];
      columns[likeness == Likeness::kExact ? names_[i] : lower_case(name)].push_back(i);
    }
    return columns;
  }

  void match(Likeness likeness) {
    const auto columns = free_columns(likeness);
    for (std::size_t i = 0; i < wanted_.size(); ++i) {
      if (positions_[i]) continue;
      const std::string name(trimmed(wanted_[i]));
      const auto entry = columns.find(likeness == Likeness::kExact ? name : lower_case(name));
      if (entry != columns.end()) take(i, entry->second);
    }
  }

  void take(std::size_t wanted, const std::vector<std::size_t>& candidates) {
    const std::size_t first = candidates.front();
    if (candidates.size() > 1) {
      ambiguity_ = fmt::format("columns {} and {} could both be {}; rename or remove one",
                               first + 1, candidates[1] + 1, in_quotes(wanted_[wanted]));
    } else if (taken_[first]) {
      ambiguity_ = fmt::format("column {} fits {} and another of the problem's names",
                               in_quotes(names_[first]), in_quotes(wanted_[wanted]));
    }
    positions_[wanted] = first;
    taken_[first] = true;
  }

  const std::vector<std::string>& names_;
  const std::vector<std::string>& wanted_;
  std::vector<std::optional<std::size_t>> positions_;
  std::vector<bool> taken_;
  std::string ambiguity_;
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
  const Matcher matcher(names, wanted);

  Columns columns{.sequence = matcher.position(values + 1),
                  .time = matcher.position(values),
                  .ambiguity = matcher.ambiguity()};
  for (std::size_t i = 0; i < values; ++i) {
    if (const auto position = matcher.position(i)) {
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
    if (matcher.is_taken(i)) continue;
    columns.unread.push_back(i);
    if (!names[i].empty()) columns.ignored.push_back(names[i]);
  }
  return columns;
}

WantedNames::WantedNames(const ColumnNames& names)
    : lowered_{lower_case(trimmed(names.time)), lower_case(trimmed(names.reading.label_column()))} {
  for (const std::string& name : names.values) lowered_.insert(lower_case(trimmed(name)));
  for (const std::string& name : lowered_) longest_ = std::max(longest_, name.size());
}

bool WantedNames::may_include(std::string_view name) const {
  // Lowering keeps the length, and costs more than comparing it.
  const auto is_wanted = [&](std::string_view own) {
    return own.size() <= longest_ && lowered_.contains(lower_case(own));
  };
  const std::string_view bare = without_unit(name);
  return is_wanted(bare) || (bare.size() < name.size() && is_wanted(name));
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
