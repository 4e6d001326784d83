#include "baselines/ensemble/localization.hpp"

#include <algorithm>
#include <cmath>
#include <set>
#include <utility>

#include "core/base/statistics.hpp"

namespace ddf {
namespace {

double distance_between(const Problem& problem, Places first, Index i, Places second, Index j) {
  double square = 0;
  for (const Coordinate& axis : problem.coordinates) {
    const double apart = (axis.*first)[i] - (axis.*second)[j];
    const double nearest = axis.period > 0 ? std::remainder(apart, axis.period) : apart;
    square += nearest * nearest;
  }
  return std::sqrt(square);
}

Index count_of(const Problem& problem, Places places) {
  return std::ssize(problem.coordinates.front().*places);
}

/// The states or the sensors in order along the direction in which they have the most places, so
/// that those near a point are found without trying all.
class SortedLine {
 public:
  SortedLine(const Problem& problem, Places sorted)
      : axis_(*std::ranges::max_element(problem.coordinates, {}, [sorted](const Coordinate& axis) {
          return std::set((axis.*sorted).begin(), (axis.*sorted).end()).size();
        })) {
    for (int j = 0; j < count_of(problem, sorted); ++j) {
      const double place = folded((axis_.*sorted)[j]);
      line_.emplace_back(place, j);
      if (axis_.period == 0) continue;
      line_.emplace_back(place - axis_.period, j);
      line_.emplace_back(place + axis_.period, j);
    }
    std::ranges::sort(line_);
  }

  std::set<int> within(double reach, Places places, Index i) const {
    const double centre = folded((axis_.*places)[i]);
    std::set<int> found;
    for (auto at = std::ranges::lower_bound(line_, std::pair{centre - reach, 0});
         at != line_.end() && at->first <= centre + reach; ++at)
      found.insert(at->second);
    return found;
  }

 private:
  double folded(double place) const {
    return axis_.period > 0 ? std::remainder(place, axis_.period) : place;
  }

  const Coordinate& axis_;
  std::vector<std::pair<double, int>> line_;
};

/// The distance from a state to the `wanted`-th nearest other place. Several states may share a
/// place.
double reach_of(const Problem& problem, Index state, std::size_t wanted) {
  std::vector<std::pair<double, int>> others(problem.states());
  for (int i = 0; i < problem.states(); ++i)
    others[i] = {distance_between(problem, kStates, state, kStates, i), i};
  std::ranges::sort(others);
  std::vector<int> distinct;
  for (const auto& other : others) {
    const auto shares_place = [&](int known) {
      return distance_between(problem, kStates, known, kStates, other.second) == 0;
    };
    if (std::ranges::none_of(distinct, shares_place)) distinct.push_back(other.second);
    if (distinct.size() > wanted) return other.first;
  }
  // There are fewer, so the reach is that of a longer line of them.
  return others.back().first * static_cast<double>(wanted) / static_cast<double>(distinct.size());
}

}  // namespace

double gaspari_cohn(double distance) {
  const double z = distance;
  if (z >= 2) return 0;
  if (z <= 1) return 1 + z * z * (-5.0 / 3 + z * (5.0 / 8 + z * (0.5 - z / 4)));
  return 4 - 2 / (3 * z) + z * (-5 + z * (5.0 / 3 + z * (5.0 / 8 + z * (-0.5 + z / 12))));
}

Refusal unless_located(const Problem& problem) {
  if (!problem.coordinates.empty()) return std::nullopt;
  return "needs a model on a ring, or the section [coordinates] with the places of the states and "
         "the sensors, and " +
         problem.name + " has neither";
}

Matrix taper_between(const Problem& problem, Places rows, Places columns, double half_width,
                     std::span<const int> wanted) {
  const auto size = [&](Places places) {
    return wanted.empty() ? count_of(problem, places) : std::ssize(wanted);
  };
  const auto pick = [&](Index at) { return wanted.empty() ? at : wanted[at]; };
  Matrix taper(size(rows), size(columns));
  for (Index i = 0; i < taper.rows(); ++i) {
    for (Index j = 0; j < taper.columns(); ++j)
      taper(i, j) =
          gaspari_cohn(distance_between(problem, rows, pick(i), columns, pick(j)) / half_width);
  }
  return taper;
}

Matrix tapered(Matrix covariance, const Matrix& taper) {
  std::ranges::transform(covariance.values(), taper.values(), covariance.values().begin(),
                         std::multiplies{});
  return covariance;
}

SparseMatrix sparse_taper(const Problem& problem, double half_width) {
  const SortedLine line(problem, kStates);
  SparseMatrix taper;
  for (int i = 0; i < problem.states(); ++i) {
    for (const int j : line.within(2 * half_width, kStates, i)) {
      const double weight =
          gaspari_cohn(distance_between(problem, kStates, i, kStates, j) / half_width);
      if (weight != 0) taper.push_back({i, j, weight});
    }
  }
  return taper;
}

NeighbourLists sensors_near(const Problem& problem, Places rows, double half_width) {
  constexpr double kLeastWeight = 1e-6;
  const SortedLine line(problem, kSensors);
  const Index count = count_of(problem, rows);
  NeighbourLists lists{1, std::vector<std::int32_t>(count), std::vector<float>(count)};
  for (Index i = 0; i < count; ++i) {
    int found = 0;
    for (const int j : line.within(2 * half_width, rows, i)) {
      const double weight =
          gaspari_cohn(distance_between(problem, rows, i, kSensors, j) / half_width);
      if (weight < kLeastWeight || (rows == kSensors && j >= i)) continue;
      if (found == lists.most) {
        lists.sensors.resize(++lists.most * count);
        lists.weights.resize(lists.sensors.size());
      }
      lists.sensors[found * count + i] = j;
      lists.weights[found++ * count + i] = static_cast<float>(weight);
    }
  }
  return lists;
}

double usual_half_width(const Problem& problem) {
  constexpr Index kTried = 9;
  constexpr std::size_t kPlaces = 28;
  std::vector<double> reaches(kTried);
  for (Index k = 0; k < kTried; ++k)
    reaches[k] = reach_of(problem, (2 * k + 1) * problem.states() / (2 * kTried), kPlaces);
  const double reach = median(reaches);
  return reach > 0 ? reach / 2 : 1;
}

}  // namespace ddf
