#include "host/files/observation_checks.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>
#include <unordered_map>

#include "host/files/cell_text.hpp"
#include "host/files/columns.hpp"
#include "host/files/csv_notes.hpp"

namespace ddf {
namespace {

/// Equal for labels that differ only in letter case, a final point or how a character is stored.
std::string likeness_of(const std::string& label) {
  std::string plain = lower_case(plain_characters(label));
  if (plain.ends_with('.')) plain.pop_back();
  return with_accents_joined(plain);
}

void warn_of_like_labels(Table& table) {
  std::unordered_map<std::string, const std::string*> seen;
  for (const std::string& label : table.labels.all()) {
    if (label.find_first_not_of("0123456789") == std::string::npos) continue;
    const auto [entry, is_new] = seen.try_emplace(likeness_of(label), &label);
    if (is_new) continue;
    table.warnings.push_back(fmt::format(
        "{}: {} and {} are read as two sequences, though they differ only in letter case, a final "
        "point or how a character is stored; spell them alike if they are one",
        table.source.name, in_quotes(*entry->second), in_quotes(label)));
    return;
  }
}

}  // namespace

void ObservationChecks::add_row(const Table& table, std::size_t row) {
  const std::size_t sequence = table.sequence_of(row);
  if (sequence >= rows_.size()) rows_.resize(sequence + 1);
  ++rows_[sequence];
  for (std::size_t j = 0; j < names_.size(); ++j) {
    if (!std::isnan(table.values[row * names_.size() + j])) filled_[j] = true;
  }
}

void ObservationChecks::finish(Table& table) const {
  if (rows_.empty()) table.source.fail("it has no rows of data");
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
  warn_of_like_labels(table);
  const std::vector<std::string>& labels = table.labels.all();
  if (!labels.empty() && rows_.back() == 1 && is_total(labels.back())) {
    table.warnings.push_back(
        fmt::format("{}: {} is read as a sequence; remove its row if it sums up the others",
                    table.source.name, in_quotes(labels.back())));
  }
}

}  // namespace ddf
