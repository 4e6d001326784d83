#include "core/base/nearest.hpp"

#include <fmt/ranges.h>

#include <algorithm>
#include <vector>

namespace ddf {
namespace {

/// The Damerau–Levenshtein distance in its restricted form: swapping two neighbours is one edit.
std::size_t edit_distance(std::string_view a, std::string_view b) {
  constexpr std::size_t kLongestCompared = 64;  // The work is quadratic.
  a = a.substr(0, kLongestCompared);
  b = b.substr(0, kLongestCompared);
  std::vector<std::vector<std::size_t>> cost(a.size() + 1, std::vector<std::size_t>(b.size() + 1));
  for (std::size_t i = 0; i <= a.size(); ++i) {
    for (std::size_t j = 0; j <= b.size(); ++j) {
      cost[i][j] = i + j;
      if (i == 0 || j == 0) continue;
      const std::size_t replaced = cost[i - 1][j - 1] + (a[i - 1] == b[j - 1] ? 0 : 1);
      cost[i][j] = std::min({replaced, cost[i - 1][j] + 1, cost[i][j - 1] + 1});
      if (i > 1 && j > 1 && a[i - 1] == b[j - 2] && a[i - 2] == b[j - 1]) {
        cost[i][j] = std::min(cost[i][j], cost[i - 2][j - 2] + 1);
      }
    }
  }
  return cost.back().back();
}

std::string_view last_part(std::string_view name) { return name.substr(name.rfind('.') + 1); }

/// A wrong or missing section of a dotted name counts as two edits.
std::size_t distance_to(std::string_view name, std::string_view known) {
  return std::min(edit_distance(name, known), 2 + edit_distance(last_part(name), last_part(known)));
}

}  // namespace

std::string nearest_name(std::string_view name, std::span<const std::string> known) {
  const auto nearest = std::ranges::min_element(
      known, {}, [&](const std::string& candidate) { return distance_to(name, candidate); });
  return nearest == known.end() ? "" : *nearest;
}

bool is_near(std::string_view name, std::string_view known) {
  constexpr std::size_t kMostEdits = 3;
  // A fit reads its problem for every likelihood, and the lengths alone rule out most names.
  return name.size() <= known.size() + kMostEdits && known.size() <= name.size() + kMostEdits &&
         edit_distance(name, known) <= kMostEdits;
}

std::string join(std::span<const std::string> words, std::string_view separator) {
  return fmt::format("{}", fmt::join(words, separator));
}

}  // namespace ddf
