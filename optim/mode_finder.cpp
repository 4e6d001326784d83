#include "optim/mode_finder.hpp"

#include <utility>

#include "core/algebra/decompositions.hpp"
#include "core/base/statistics.hpp"
#include "optim/local_search.hpp"

namespace ddf::optim {
namespace {

constexpr int kRunsOfNoisyMean = 4;

/// The bounds, each followed by a value just inside in case the bound itself is rejected.
Point values_at_bounds(const Variable& variable) {
  constexpr double kFar = 25;
  const double middle = variable.coordinate(variable.start);
  Point values;
  if (std::isfinite(variable.lower)) values = {variable.lower, variable.value(middle - kFar)};
  if (std::isfinite(variable.upper))
    values.insert(values.end(), {variable.upper, variable.value(middle + kFar)});
  return values;
}

/// Values within the bounds, over some twelve orders of magnitude to either side of the start.
Point values_inside(const Variable& variable) {
  const double middle = variable.coordinate(variable.start);
  Point values{variable.start};
  for (const double step : {1.5, 3.0, 5.0, 8.0, 12.0, 16.0, 20.0, 24.0, 28.0}) {
    for (const double value : {variable.value(middle - step), variable.value(middle + step)}) {
      if (value > variable.lower && value < variable.upper) values.push_back(value);
    }
  }
  return values;
}

}  // namespace

ModeFinder::ModeFinder(Target target) : target_(std::move(target)), variables_(target_.variables) {
  for (const Variable& own : variables_) values_.push_back(own.start);
}

std::vector<int> ModeFinder::free() const {
  std::vector<int> indices;
  for (int k = 0; k < std::ssize(variables_); ++k) {
    if (!variables_[k].held) indices.push_back(k);
  }
  return indices;
}

std::vector<Variable> ModeFinder::free_variables() const {
  std::vector<Variable> all = variables_;
  std::erase_if(all, [](const Variable& own) { return own.held.has_value(); });
  return all;
}

// A value that rounding has put on its bound has no coordinate, and gets one very near it.
Point ModeFinder::point_of(const Point& values) const {
  Point point;
  for (const int k : free()) {
    const double coordinate = variables_[k].coordinate(values[k]);
    point.push_back(std::isinf(coordinate) ? std::copysign(30, coordinate) : coordinate);
  }
  return point;
}

Point ModeFinder::with_held(const Point& free_values) const {
  Point values;
  auto next = free_values.begin();
  for (const Variable& own : variables_) values.push_back(own.held ? *own.held : *next++);
  return values;
}

Point ModeFinder::values_at(const Point& point) const {
  return with_held(values_of(free_variables(), point));
}

// No variable of a posterior is ever held, and its density includes the coordinates' Jacobian.
Objective ModeFinder::objective() const {
  const auto of_free = [this](const Point& values, std::uint64_t replicate) {
    return target_.likelihood(with_held(values), replicate);
  };
  Objective likelihood = in_coordinates(target_.likelihood.with(of_free, {}), free_variables());
  if (!is_posterior()) return likelihood;
  const auto posterior = [this, likelihood](const Point& point, std::uint64_t replicate) {
    double prior = target_.log_prior(values_of(variables_, point));
    for (std::size_t i = 0; i < point.size(); ++i) prior += std::log(variables_[i].slope(point[i]));
    return std::isfinite(prior) ? prior + likelihood(point, replicate) : -HUGE_VAL;
  };
  return likelihood.with(posterior, likelihood.is_logarithmic);
}

std::vector<double> ModeFinder::fresh_likelihoods(const std::vector<Point>& values) {
  return target_.likelihood.at_each(values,
                                    std::exchange(replicates_, replicates_ + values.size()));
}

std::vector<double> ModeFinder::mean_likelihoods(const std::vector<Point>& values) {
  const std::size_t runs = is_noisy() ? kRunsOfNoisyMean : 1;
  std::vector<Point> repeated;
  for (const Point& own : values) repeated.insert(repeated.end(), runs, own);
  const std::vector<double> all = fresh_likelihoods(repeated);
  std::vector<double> means(values.size());
  for (std::size_t k = 0; k < means.size(); ++k)
    means[k] = mean_of(std::span(all).subspan(k * runs, runs));
  return means;
}

double ModeFinder::tolerance(double exact) const {
  return exact + 3 * mode().noise * std::sqrt(2.0 / kRunsOfNoisyMean);
}

std::optional<Evaluation> ModeFinder::explore(int starts) {
  const LocalMaxima found = global_search(objective(), variables_, starts, is_posterior());
  if (found.maxima.empty()) return std::nullopt;
  doubts_ = found.doubts;
  values_ = values_at(found.maxima.front().point);
  other_maxima_.clear();
  for (const Evaluation& other : std::span(found.maxima).subspan(1))
    other_maxima_.push_back(values_at(other.point));
  return found.maxima.front();
}

void ModeFinder::converge() {
  modes_.resize(1);
  has_converged_ = find_highest_mode();
  find_other_modes();
}

void ModeFinder::restart_from(const Point& higher) {
  other_maxima_.push_back(std::exchange(values_, higher));
  variables_ = target_.variables;
  search_again();
  converge();
}

/// A noisy objective gains nothing by this, since its response surface moves by itself.
void ModeFinder::search_again() {
  if (is_noisy()) return;
  const Objective function = objective();
  const Point start = point_of(values_);
  values_ = values_at(function.run_serially([&] {
    const Matrix axes = initial_steps(free_variables(), start);
    return local_search(function, start, axes, full_effort(function)).point;
  }));
}

Mode ModeFinder::mode_near(const Point& values) {
  if (free().empty())
    return {.value = mean_likelihoods({values}).front(), .converged = true, .noise = mode().noise};
  return (is_noisy() ? response_surface_mode : newton_mode)(objective(), point_of(values));
}

void ModeFinder::adopt(Mode found) {
  values_ = values_at(found.point);
  modes_.front() = std::move(found);
}

Mode ModeFinder::with_flat_axes_resolved(Mode found) const {
  return is_noisy() ? found : resolve_flat_axes(objective(), std::move(found));
}

/// Returns whether the search converged.
bool ModeFinder::find_highest_mode() {
  const std::size_t most_rounds = 8 + 2 * variables_.size();
  for (std::size_t round = 1; round < most_rounds; ++round) {
    adopt(mode_near(values_));
    const bool has_changed =
        (!is_posterior() && update_bounds()) || (target_.refine && target_.refine(*this));
    if (!has_changed) {
      if (!straighten_ridge()) adopt(with_flat_axes_resolved(mode()));
      if (mode().converged || is_noisy() || round > 2) return mode().converged;
    }
    search_again();
  }
  adopt(mode_near(values_));
  return false;
}

// Local searches end all along a flat ridge, and those ends are no separate maxima.
void ModeFinder::find_other_modes() {
  constexpr std::size_t kMostLikelihoodModes = 4;
  if (!is_posterior() && (free().empty() || mode().flat_axes() > 0)) return;
  const auto is_known = [&](const Point& point) {
    return std::ranges::any_of(
        modes_, [&](const Mode& own) { return own.squared_distance(point - own.point) < 4; });
  };
  for (const Point& values : other_maxima_) {
    if (!is_posterior() && modes_.size() == kMostLikelihoodModes) return;
    if (is_known(point_of(values))) continue;
    Mode other = mode_near(values);
    if ((is_posterior() || other.is_maximum()) && !is_known(other.point))
      modes_.push_back(std::move(other));
  }
}

/// Holds or frees each bounded variable. Returns whether anything changed.
bool ModeFinder::update_bounds() {
  const std::vector<int> was_free = free();
  bool changed = false;
  for (int k = 0; k < std::ssize(variables_); ++k) {
    const auto i = std::ranges::find(was_free, k);
    const bool is_flat =
        i != was_free.end() && std::isinf(mode().standard_error(i - was_free.begin()));
    changed = (variables_[k].is_bounded() && update_bound(k, is_flat)) || changed;
  }
  return changed;
}

// Near a bound the objective levels out in a logarithm, whether the maximum lies there or not. So
// where the bound does as well as the estimate, all magnitudes inside are tried.
bool ModeFinder::update_bound(std::size_t k, bool is_flat) {
  const Variable& own = target_.variables[k];
  std::optional<double>& held = variables_[k].held;
  const auto likelihoods_at = [&](const Point& tried) {
    std::vector<Point> values(tried.size(), values_);
    for (std::size_t j = 0; j < tried.size(); ++j) values[j][k] = tried[j];
    return mean_likelihoods(values);
  };
  const double here = mean_likelihoods({values_}).front();
  Point bounds = held ? Point() : values_at_bounds(own);
  // The likelihood may be rejected short of the bound. A value that has nearly reached it then
  // serves.
  if (is_flat &&
      own.slope(own.coordinate(values_[k])) < 1e-3 * own.slope(own.coordinate(own.start)))
    bounds.push_back(values_[k]);
  const std::vector<double> on_bounds = likelihoods_at(bounds);
  const auto on_bound = std::ranges::find_if(
      on_bounds, [&](double value) { return value >= here - tolerance(4e-4) / 2; });
  if (!held && on_bound == on_bounds.end()) return false;

  const Point inside = values_inside(own);
  const std::vector<double> within = likelihoods_at(inside);
  const auto best = std::ranges::max_element(within);
  if (*best > std::max(here, held ? here : *on_bound) + tolerance(1e-3)) {
    values_[k] = inside[best - within.begin()];
    held.reset();
    return true;
  }
  if (held || std::ranges::min(within) >= *on_bound - tolerance(1e-3)) return false;
  held = values_[k] = bounds[on_bound - on_bounds.begin()];
  return true;
}

/// The log-volume of the values that lie within a few nats of a mode along its axes.
double ModeFinder::log_volume(const Mode& found) const {
  const Objective function = objective();
  const Point widths = function.map(found.axes.columns(), [&](Index k) {
    return function.width_along(found.point, found.axes.column_entries(k), 2 + 3 * found.noise, 10);
  });
  const std::vector<Variable> variables = free_variables();
  double sum = log_determinant(triangular_root(found.axes));
  for (std::size_t i = 0; i < widths.size(); ++i)
    sum += std::log(widths[i] * variables[i].slope(found.point[i]));
  return sum;
}

// The ridge between an intercept and a slope is straight, and a logarithm of either bends it.
// Newton's method can bear a slight bend, but a Markov chain or a response surface cannot. So this
// tries linear coordinates, and keeps them if the mode's ellipsoid then covers more of the ridge.
bool ModeFinder::straighten_ridge() {
  if (mode().is_maximum() && !is_posterior() && !is_noisy()) return false;
  const std::vector<int> indices = free();
  std::vector<int> on_ridge;
  for (Index i = 0; i < std::ssize(indices); ++i) {
    if (mode().is_on_ridge(i)) on_ridge.push_back(indices[i]);
  }
  const auto is_logarithmic = [&](int k) { return variables_[k].is_logarithmic(); };
  if (on_ridge.size() < 2 || std::ranges::none_of(on_ridge, is_logarithmic)) return false;
  const double bent = mode().is_maximum() ? log_volume(mode()) : -HUGE_VAL;
  for (const int k : on_ridge) variables_[k].is_linear = true;
  Mode straight = with_flat_axes_resolved(mode_near(values_));
  if (straight.is_maximum() && log_volume(straight) > bent + 0.2) {
    adopt(std::move(straight));
    return true;
  }
  for (const int k : on_ridge) variables_[k].is_linear = false;
  return false;
}

}  // namespace ddf::optim
