#include "host/files/observation_checks.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>
#include <unordered_map>

#include "host/files/csv/csv_notes.hpp"
#include "host/files/table/columns.hpp"
#include "host/files/text/cell_text.hpp"

namespace ddf {
namespace {

/// Equal for labels that differ only in letter case, a final point or how a character is stored.
std::string likeness_of(const std::string& label) {
  std::string plain = lower_case(plain_characters(label));
  if (plain.ends_with('.')) plain.pop_back();
  return with_accents_joined(plain);
}

}  // namespace

void ObservationChecks::add_row(const Table& table, std::size_t row) {
  const std::size_t sequence = table.sequence_of(row);
  if (sequence >= extents_.size()) extents_.resize(sequence + 1);
  Extent& extent = extents_[sequence];
  if (extent.rows++ == 0 && table.has_times()) extent.first = table.ordinal_of(row);
  for (std::size_t j = 0; j < names_.size(); ++j) {
    if (!std::isnan(table.values[row * names_.size() + j])) filled_[j] = true;
  }
}

// Two sequences that begin at one time, or without times are equally long, are taken to be meant.
void ObservationChecks::check_like_labels(const Table& table) const {
  const std::vector<std::string>& labels = table.labels.all();
  std::unordered_map<std::string, std::size_t> seen;
  for (std::size_t s = 0; s < labels.size(); ++s) {
    if (labels[s].find_first_not_of("0123456789") == std::string::npos) continue;
    const std::size_t like = seen.try_emplace(likeness_of(labels[s]), s).first->second;
    const Extent& own = extents_[s];
    if (own.first ? own.first == extents_[like].first : own.rows == extents_[like].rows) continue;
    table.source.fail(
        fmt::format("the labels {} and {} differ only in letter case, a final point or how a "
                    "character is stored; spell them alike if they are one sequence, and else "
                    "rename one",
                    in_quotes(labels[like]), in_quotes(labels[s])));
  }
}

void ObservationChecks::finish(Table& table) const {
  if (extents_.empty()) table.source.fail("it has no rows of data");
  std::vector<std::string> empty;
  for (std::size_t j = 0; j < names_.size(); ++j) {
    if (!filled_[j]) empty.push_back(names_[j]);
  }
  if (!empty.empty()) {
    table.warnings.push_back(
        fmt::format("{}: every value of {} is missing", table.source.name, list_names(empty)));
  }
  for (const std::string& name : given_elsewhere_) {
    if (std::ranges::count(table.ignored, name) == 0) continue;
    table.warnings.push_back(fmt::format("{}: column {} is ignored, since inputs.file gives it",
                                         table.source.name, in_quotes(name)));
  }
  check_like_labels(table);
  const std::vector<std::string>& labels = table.labels.all();
  if (!labels.empty() && extents_.back().rows == 1 && is_total(labels.back())) {
    table.warnings.push_back(
        fmt::format("{}: {} is read as a sequence; remove its row if it sums up the others",
                    table.source.name, in_quotes(labels.back())));
  }
}

}  // namespace ddf
