#include "host/fit/landscape.hpp"

#include <algorithm>
#include <cmath>
#include <utility>

#include "core/algebra/decompositions.hpp"

namespace ddf::fit {

Landscape Landscape::derived(std::vector<bool> curved, const Derivation& derivation) const {
  const auto share_derived = [share_own = share, derivation](Index count, const Task& task) {
    return share_own(count, [&](Index number, const Height& own) {
      return task(number, std::bind_front(derivation, std::cref(own)));
    });
  };
  return {share_derived, std::move(curved), seed, is_noisy};
}

std::vector<double> Landscape::heights(const std::vector<Point>& points,
                                       std::uint64_t first_trial) const {
  const Task task = [&](Index k, const Height& height) {
    return std::vector{height(points[k], first_trial + k)};
  };
  std::vector<double> all;
  for (const std::vector<double>& one : share(std::ssize(points), task)) all.push_back(one.front());
  return all;
}

double Landscape::most_stretch(const Point& axis, double curved_step) const {
  constexpr double kStraightStep = 1e6;
  double most = HUGE_VAL;
  for (std::size_t i = 0; i < axis.size(); ++i)
    most = std::min(most, (is_curved[i] ? curved_step : kStraightStep) / std::abs(axis[i]));
  return most;
}

Point along(const Point& origin, const Matrix& axes, const Point& z) {
  const Matrix sum = Matrix::column(origin) + axes * Matrix::column(z);
  return sum.values();
}

Point along(const Point& origin, const Point& axis, double length) {
  return along(origin, Matrix::column(axis), {length});
}

Point column_of(const Matrix& axes, Index column) {
  const Matrix own = axes.block(0, column, axes.rows(), 1);
  return own.values();
}

// A flat axis moves a coordinate if it does so by a fair share of what it does to any other.
double Peak::standard_error(Index coordinate) const {
  constexpr double kFairShare = 0.05;
  double variance = 0;
  for (Index k = 0; k < axes.columns(); ++k) {
    const double own = std::abs(axes(coordinate, k));
    if (is_flat[k] &&
        own / conditional_widths[coordinate] > kFairShare * reach_of(column_of(axes, k)))
      return HUGE_VAL;
    if (!is_flat[k]) variance += own * own;
  }
  return variance > 0 ? std::sqrt(variance) : HUGE_VAL;
}

bool Peak::is_on_ridge(Index coordinate) const {
  constexpr double kManyTimes = 8;
  Matrix unit(axes.rows(), 1);
  unit(coordinate, 0) = standard_error(coordinate);
  const Matrix z = solve_lower(triangularize(axes, 0).lower, unit);
  return !((z.transposed() * z)(0, 0) < kManyTimes * kManyTimes);
}

double Peak::reach_of(const Point& axis) const {
  double most = 0;
  for (std::size_t i = 0; i < axis.size(); ++i)
    most = std::max(most, std::abs(axis[i]) / conditional_widths[i]);
  return most;
}

double width_along(const Height& height, const Point& point, const Point& axis, double drop,
                   double longest) {
  constexpr int kMostTries = 20;
  const double top = height(point, 0);
  double length = std::min(1.0, longest);
  double too_short = 0;
  double too_long = HUGE_VAL;
  for (int tries = 0; tries < kMostTries && too_long > 1.5 * too_short; ++tries) {
    const double change = std::abs(
        top - (height(along(point, axis, length), 0) + height(along(point, axis, -length), 0)) / 2);
    if (change < 2 * drop && (change > drop / 2 || length == longest)) return length;
    (change < drop ? too_short : too_long) = length;
    length = std::min(length * std::clamp(std::sqrt(drop / change), 0.1, 10.0), longest);
    if (length <= too_short || length >= too_long) length = std::sqrt(too_short * too_long);
  }
  return too_short > 0 ? too_short : length;
}

}  // namespace ddf::fit
