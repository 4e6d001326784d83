#include "optim/mode.hpp"

#include <cmath>

#include "core/algebra/decompositions.hpp"
#include "core/algebra/vectors.hpp"

namespace ddf::optim {

double Mode::reach_of(const Point& axis) const {
  double most = 0;
  for (std::size_t i = 0; i < axis.size(); ++i)
    most = std::max(most, std::abs(axis[i]) / conditional_widths[i]);
  return most;
}

double Mode::squared_distance(const Point& offset) const {
  return squared_length(solve_lower(triangular_root(axes), Matrix::column(offset)).values());
}

// A flat axis moves a coordinate if it does so by a fair share of what it does to any other.
double Mode::standard_error(Index coordinate) const {
  constexpr double kFairShare = 0.05;
  double variance = 0;
  for (Index k = 0; k < axes.columns(); ++k) {
    const double own = std::abs(axes(coordinate, k));
    if (is_flat[k] &&
        own / conditional_widths[coordinate] > kFairShare * reach_of(axes.column_entries(k)))
      return HUGE_VAL;
    if (!is_flat[k]) variance += own * own;
  }
  return variance > 0 ? std::sqrt(variance) : HUGE_VAL;
}

bool Mode::is_on_ridge(Index coordinate) const {
  constexpr double kManyTimes = 8;
  Point offset(point.size());
  offset[coordinate] = standard_error(coordinate);
  return !(squared_distance(offset) < kManyTimes * kManyTimes);
}

Point coordinate_widths(const Objective& objective, const Point& point, double drop,
                        double log_step) {
  return objective.map(std::ssize(point), [&](Index i) {
    Point axis(point.size());
    axis[i] = 0.1;
    return 0.1 * objective.width_along(point, axis, drop, objective.longest_step(axis, log_step));
  });
}

}  // namespace ddf::optim
