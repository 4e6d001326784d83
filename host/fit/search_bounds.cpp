// The part of the search that decides which unknowns lie on a bound.
#include <algorithm>
#include <cmath>

#include "host/fit/search.hpp"

namespace ddf::fit {
namespace {

/// The bounds, each followed by a value just inside in case the model refuses the bound itself.
Point values_at_bounds(const Unknown& unknown) {
  constexpr double kFar = 25;
  const double middle = unknown.coordinate(unknown.start);
  Point values;
  if (std::isfinite(unknown.lower)) values = {unknown.lower, unknown.value(middle - kFar)};
  if (std::isfinite(unknown.upper))
    values.insert(values.end(), {unknown.upper, unknown.value(middle + kFar)});
  return values;
}

bool has_levelled_out(const Unknown& unknown, double value) {
  return unknown.slope(unknown.coordinate(value)) <
         1e-3 * unknown.slope(unknown.coordinate(unknown.start));
}

Point values_inside(const Unknown& unknown) {
  const double middle = unknown.coordinate(unknown.start);
  Point values{unknown.start};
  for (const double step : {1.5, 3.0, 5.0, 8.0, 12.0, 16.0, 20.0, 24.0, 28.0}) {
    for (const double value : {unknown.value(middle - step), unknown.value(middle + step)}) {
      if (value > unknown.lower && value < unknown.upper) values.push_back(value);
    }
  }
  return values;
}

}  // namespace

std::vector<double> Search::evidence_with(std::size_t k, const Point& tried) {
  std::vector<Point> values(tried.size(), values_);
  for (std::size_t j = 0; j < tried.size(); ++j) values[j][k] = tried[j];
  return mean_evidence(values);
}

// Near a bound a coordinate levels out, whether the maximum lies there or not. So where the bound
// does as well as the estimate, all magnitudes inside are tried. Returns whether anything changed.
bool Search::scan_unknown(std::size_t k, bool is_flat) {
  const Unknown& unknown = unknowns_[k];
  const bool is_free = std::ranges::count(free_, k) > 0;
  const double here = mean_evidence({values_}).front();
  Point bounds = is_free ? values_at_bounds(unknown) : Point();
  // A filter may fail short of the bound, as a grid does for want of noise.
  if (is_flat && has_levelled_out(unknown, values_[k])) bounds.push_back(values_[k]);
  const std::vector<double> on_bounds = evidence_with(k, bounds);
  const auto rival = std::ranges::find_if(
      on_bounds, [&](double height) { return height >= here - tolerance(4e-4) / 2; });
  if (is_free && rival == on_bounds.end()) return false;

  const Point inside = values_inside(unknown);
  const std::vector<double> heights = evidence_with(k, inside);
  const auto best = std::ranges::max_element(heights);
  if (*best > std::max(here, is_free ? *rival : here) + tolerance(1e-3)) {
    values_[k] = inside[best - heights.begin()];
    if (!is_free) free_.insert(std::ranges::upper_bound(free_, k), k);
    return true;
  }
  const auto is_worse = [&](double height) { return height < *rival - tolerance(1e-3); };
  if (!is_free || std::ranges::none_of(heights, is_worse)) return false;
  values_[k] = bounds[rival - on_bounds.begin()];
  std::erase(free_, k);
  return true;
}

bool Search::scan_bounds() {
  std::vector<bool> is_flat(unknowns_.size());
  for (Index i = 0; i < std::ssize(free_); ++i)
    is_flat[free_[i]] = std::isinf(peak_.standard_error(i));
  bool changed = false;
  for (std::size_t k = 0; k < unknowns_.size(); ++k)
    changed = (unknowns_[k].is_bounded() && scan_unknown(k, is_flat[k])) || changed;
  return changed;
}

}  // namespace ddf::fit
