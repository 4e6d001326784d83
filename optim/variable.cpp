#include "optim/variable.hpp"

#include <algorithm>

namespace ddf::optim {

double Variable::value(double coordinate) const {
  if (held) return *held + (start - *held) * coordinate * coordinate;
  if (!is_logarithmic()) return coordinate * unit();
  if (!std::isfinite(upper)) return lower + std::exp(coordinate);
  if (!std::isfinite(lower)) return upper - std::exp(-coordinate);
  const double from_nearer = (upper - lower) / (1 + std::exp(std::abs(coordinate)));
  return coordinate < 0 ? lower + from_nearer : upper - from_nearer;
}

double Variable::coordinate(double value) const {
  if (!is_logarithmic()) return value / unit();
  return (std::isfinite(lower) ? std::log(value - lower) : 0) -
         (std::isfinite(upper) ? std::log(upper - value) : 0);
}

double Variable::slope(double coordinate) const {
  if (!is_logarithmic()) return unit();
  if (!std::isfinite(upper)) return std::exp(coordinate);
  if (!std::isfinite(lower)) return std::exp(-coordinate);
  return (upper - lower) / (2 + 2 * std::cosh(coordinate));
}

Point values_of(std::span<const Variable> variables, Point coordinates) {
  std::ranges::transform(variables, coordinates, coordinates.begin(), &Variable::value);
  return coordinates;
}

Objective in_coordinates(const Objective& of_values, const std::vector<Variable>& variables) {
  std::vector<bool> is_logarithmic(variables.size());
  for (std::size_t i = 0; i < variables.size(); ++i)
    is_logarithmic[i] = variables[i].is_logarithmic();
  const auto function = [of_values, variables](const Point& point, std::uint64_t replicate) {
    const Point values = values_of(variables, point);
    const bool is_allowed = std::ranges::equal(variables, values, &Variable::allows);
    return is_allowed ? of_values(values, replicate) : -HUGE_VAL;
  };
  return of_values.with(function, is_logarithmic);
}

Matrix initial_steps(std::span<const Variable> variables, const Point& point) {
  Matrix axes(std::ssize(point), std::ssize(point));
  for (Index i = 0; i < axes.rows(); ++i) {
    const Variable& own = variables[i];
    const double size = std::max(std::abs(own.value(point[i])), std::abs(own.start));
    const double step = (size == 0 ? 1 : size) / own.slope(point[i]);
    axes(i, i) = (own.is_logarithmic() ? std::min(step, 1.0) : step) / 2;
  }
  return axes;
}

}  // namespace ddf::optim
