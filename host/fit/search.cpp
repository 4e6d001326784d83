#include "host/fit/search.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>
#include <numeric>

#include "baselines/gaussian.hpp"
#include "core/statistics.hpp"
#include "host/fit/peaks.hpp"

namespace ddf::fit {
namespace {

constexpr int kRepeatsOfNoisyRun = 4;
constexpr int kMostSubsteps = 1 << 14;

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

Search::Search(Evidence& evidence, bool with_priors)
    : evidence_(evidence),
      unknowns_(evidence.unknowns()),
      with_priors_(with_priors),
      free_(unknowns_.size()) {
  std::iota(free_.begin(), free_.end(), 0);
  for (const Unknown& unknown : unknowns_) values_.push_back(unknown.start);
  if (!with_priors || std::isfinite(log_prior(evidence.config().problem, unknowns_, values_)))
    return;
  throw InputError("the log_prior of [fit] is not finite at the values of [parameters]");
}

Point Search::point() const {
  Point point;
  for (const std::size_t k : free_) point.push_back(unknowns_[k].coordinate(values_[k]));
  // A value that rounding has put on its bound has no coordinate.
  for (double& coordinate : point)
    coordinate = std::isinf(coordinate) ? std::copysign(30, coordinate) : coordinate;
  return point;
}

Point Search::values_at(const Point& point) const {
  Point values = values_;
  for (std::size_t i = 0; i < free_.size(); ++i)
    values[free_[i]] = unknowns_[free_[i]].value(point[i]);
  return values;
}

double Search::log_prior_at(const Point& point) const {
  if (!with_priors_) return 0;
  double sum = 0;
  for (std::size_t i = 0; i < point.size(); ++i)
    sum += std::log(unknowns_[free_[i]].slope(point[i]));
  try {
    sum += log_prior(evidence_.config().problem, unknowns_, values_at(point));
  } catch (const InputError&) {
    return -HUGE_VAL;
  }
  return std::isfinite(sum) ? sum : -HUGE_VAL;
}

Landscape Search::landscape() const {
  Landscape result = evidence_.landscape();
  for (const std::size_t k : free_) result.is_curved.push_back(unknowns_[k].is_bounded());
  result.share = [this, share = result.share](Index count, const Task& task) {
    return share(count, [&](Index number, const Height& of_values) {
      return task(number, [&](const Point& point, std::uint64_t trial) {
        const double prior = log_prior_at(point);
        return std::isinf(prior) ? prior : prior + of_values(values_at(point), trial);
      });
    });
  };
  return result;
}

// Half of each value, or less near a bound.
Matrix Search::first_axes(const Point& point) const {
  Point steps;
  for (std::size_t i = 0; i < point.size(); ++i) {
    const Unknown& unknown = unknowns_[free_[i]];
    const double size = std::max(std::abs(unknown.value(point[i])), std::abs(unknown.start));
    const double step = (size == 0 ? 1 : size) / unknown.slope(point[i]);
    steps.push_back((unknown.is_bounded() ? std::min(step, 1.0) : step) / 2);
  }
  return Matrix::diagonal(steps);
}

Effort Search::effort() const {
  const auto size = static_cast<int>(free_.size()) + 1;
  return evidence_.is_noisy() ? Effort{20 * size, 1} : Effort{(400 + 40 * size) * size, 1e-2};
}

// A start that is rejected is drawn again, from ever further away.
void Search::climb_from_starts(int starts) {
  constexpr Index kTries = 30;
  const Point first = point();
  const Matrix axes = first_axes(first);
  const Landscape all = landscape();
  const Task task = [&](Index number, const Height& height) {
    const Matrix normals = standard_normals(
        {all.seed, Purpose::kFit, 0, static_cast<std::uint32_t>(number)}, axes.rows(), kTries);
    Point start = first;
    for (Index k = 0; k < kTries && ((number > 0 && k == 0) || std::isinf(height(start, 0))); ++k)
      start = along(first, (1 + 0.2 * static_cast<double>(k)) * axes, column_of(normals, k));
    Reached end = climb(height, start, axes, effort());
    end.point.push_back(end.height);
    return end.point;
  };
  evidence_.set_rough(true);
  for (const Point& end : all.share(starts, task))
    ends_.push_back({Point(end.begin(), end.end() - 1), end.back()});
  evidence_.set_rough(false);
  std::ranges::sort(ends_, std::greater(), &Reached::height);
  if (std::isinf(ends_.front().height)) {
    evidence_.explain(values_);
    throw Error("the evidence has no value at the start, nor anywhere near it");
  }
  values_ = values_at(ends_.front().point);
}

void Search::climb_again() {
  const Task task = [&](Index /*number*/, const Height& height) {
    return climb(height, point(), first_axes(point()), effort()).point;
  };
  values_ = values_at(landscape().share(1, task).front());
}

std::vector<std::vector<double>> Search::evidence_at(const std::vector<Point>& values,
                                                     int repeats) {
  std::vector<Point> all;
  for (const Point& own : values) all.insert(all.end(), repeats, own);
  const std::vector<double> heights =
      evidence_.landscape().heights(all, std::exchange(trials_, trials_ + all.size()));
  std::vector<std::vector<double>> grouped;
  for (auto first = heights.begin(); first != heights.end(); first += repeats)
    grouped.emplace_back(first, first + repeats);
  return grouped;
}

std::vector<double> Search::mean_evidence(const std::vector<Point>& values) {
  std::vector<double> means;
  for (const auto& runs : evidence_at(values, evidence_.is_noisy() ? kRepeatsOfNoisyRun : 1))
    means.push_back(mean_of(runs));
  return means;
}

/// For the difference of two such means.
double Search::tolerance(double exact) const {
  return exact + 3 * peak_.noise * std::sqrt(2.0 / kRepeatsOfNoisyRun);
}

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

// The steps that suited the start may not suit the estimate.
bool Search::refine_steps() {
  if (!evidence_.may_choose_steps()) return false;
  const Stepping old = evidence_.stepping();
  Stepping finer = evidence_.cheapest_stepping(values_);
  if (finer.scheme == old.scheme || changes_of_scheme_ > 0)
    finer = {old.scheme,
             std::max(finer.scheme == old.scheme ? finer.substeps : 0, 2 * old.substeps)};
  if (finer.substeps > kMostSubsteps) return false;
  const double before = mean_evidence({values_}).front();
  evidence_.set_stepping(finer);
  const double after = mean_evidence({values_}).front();
  if (std::isfinite(after) && std::abs(after - before) > tolerance(0.05)) {
    changes_of_scheme_ += finer.scheme == old.scheme ? 0 : 1;
    return true;
  }
  evidence_.set_stepping(old);
  return false;
}

void Search::run(int starts) {
  evidence_.begin_stage(fmt::format("searching from {} start{}", starts, starts == 1 ? "" : "s"));
  climb_from_starts(starts);
  evidence_.begin_stage("closing in on the maximum");
  const std::size_t most_rounds = 8 + 2 * unknowns_.size();
  for (std::size_t round = 1;; ++round) {
    peak_ = free_.empty() ? Peak{.converged = true, .noise = peak_.noise}
                          : (evidence_.is_noisy() ? fit_peak : polish_peak)(landscape(), point());
    values_ = values_at(peak_.point);
    if (round == most_rounds) return;
    const bool changed = (!with_priors_ && scan_bounds()) || refine_steps();
    settled_ = !changed && (peak_.converged || evidence_.is_noisy() || round > 2);
    if (settled_) return;
    if (!evidence_.is_noisy()) climb_again();
  }
}

}  // namespace ddf::fit
