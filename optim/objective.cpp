#include "optim/objective.hpp"

#include <algorithm>
#include <cmath>

namespace ddf::optim {

Point operator+(Point a, const Point& b) {
  std::ranges::transform(a, b, a.begin(), std::plus{});
  return a;
}

Point operator-(Point a, const Point& b) { return std::move(a) + -1 * b; }

Point operator*(double factor, Point a) {
  for (double& entry : a) entry *= factor;
  return a;
}

Point operator*(const Matrix& a, const Point& z) {
  return (a * Matrix::column(z)).column_entries(0);
}

std::vector<double> Objective::at_each(const std::vector<Point>& points,
                                       std::uint64_t first_replicate) const {
  return map(std::ssize(points), [&](Index k) { return function(points[k], first_replicate + k); });
}

double Objective::longest_step(const Point& axis, double log_step) const {
  constexpr double kLinearStep = 1e6;
  double longest = HUGE_VAL;
  for (std::size_t i = 0; i < axis.size(); ++i)
    longest = std::min(longest, (is_logarithmic[i] ? log_step : kLinearStep) / std::abs(axis[i]));
  return longest;
}

// Each try takes the function for a parabola, and bisection takes over where that leaves the
// bracket.
double Objective::width_along(const Point& point, const Point& axis, double drop,
                              double longest) const {
  constexpr int kMostTries = 20;
  const auto at = [&](double length) { return function(point + length * axis, 0); };
  const double top = function(point, 0);
  double length = std::min(1.0, longest);
  double too_short = 0;
  double too_long = HUGE_VAL;
  for (int tries = 0; tries < kMostTries && too_long > 1.5 * too_short; ++tries) {
    const double change = std::abs(top - (at(length) + at(-length)) / 2);
    if (change < 2 * drop && (change > drop / 2 || length == longest)) return length;
    (change < drop ? too_short : too_long) = length;
    length = std::min(length * std::clamp(std::sqrt(drop / change), 0.1, 10.0), longest);
    if (length <= too_short || length >= too_long) length = std::sqrt(too_short * too_long);
  }
  return too_short > 0 ? too_short : length;
}

}  // namespace ddf::optim
