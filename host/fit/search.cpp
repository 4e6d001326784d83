#include "host/fit/search.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>
#include <numeric>
#include <utility>

#include "core/algebra/decompositions.hpp"
#include "core/base/statistics.hpp"
#include "host/fit/exploration.hpp"
#include "host/fit/peaks.hpp"

namespace ddf::fit {
namespace {

constexpr int kRepeatsOfNoisyRun = 4;
constexpr int kMostSubsteps = 1 << 14;

/// Whether the point lies within two standard errors of the peak.
bool is_on(const Peak& peak, const Point& point) {
  const Matrix z =
      solve_lower(triangularize(peak.axes, 0).lower, Matrix::column(along(point, peak.point, -1)));
  return (z.transposed() * z)(0, 0) < 4;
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
  throw InputError("the prior of [fit] has no density at the values of [parameters]");
}

std::vector<Unknown> Search::free_unknowns() const {
  std::vector<Unknown> own;
  own.reserve(free_.size());
  for (const std::size_t k : free_) own.push_back(unknowns_[k]);
  return own;
}

std::vector<Peak> Search::modes() const {
  std::vector<Peak> all{peak_};
  all.insert(all.end(), rivals_.begin(), rivals_.end());
  return all;
}

Point Search::point_of(const Point& values) const {
  Point point;
  for (const std::size_t k : free_) point.push_back(unknowns_[k].coordinate(values[k]));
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
  std::vector<bool> is_curved;
  is_curved.reserve(free_.size());
  for (const std::size_t k : free_) is_curved.push_back(unknowns_[k].is_curved());
  return evidence_.landscape().derived(
      is_curved, [this](const Height& of_values, const Point& point, std::uint64_t trial) {
        const Point values = values_at(point);
        const double prior = allow(unknowns_, values) ? log_prior_at(point) : -HUGE_VAL;
        return std::isinf(prior) ? prior : prior + of_values(values, trial);
      });
}

void Search::climb_again() {
  const Landscape heights = landscape();
  const Point start = point_of(values_);
  const auto one = [&](Index /*number*/, const Height& height) {
    return climb(height, start, first_axes(free_unknowns(), start), full_effort(heights));
  };
  values_ = values_at(climb_side_by_side(heights, 1, one).front().point);
}

Peak Search::peak_near(const Point& values) {
  if (free_.empty())
    return {.height = mean_evidence({values}).front(), .converged = true, .noise = peak_.noise};
  return (evidence_.is_noisy() ? fit_peak : polish_peak)(landscape(), point_of(values));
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

Peak Search::without_false_flats(Peak peak) const {
  return evidence_.is_noisy() ? peak : follow_ridges(landscape(), std::move(peak));
}

/// Of the values that lie within a few units of height along the peak's axes.
double Search::log_volume(const Peak& peak) const {
  const Task task = [&](Index k, const Height& height) {
    return Point{width_along(height, peak.point, column_of(peak.axes, k), 2 + 3 * peak.noise, 10)};
  };
  const std::vector<Point> widths = landscape().share(peak.axes.columns(), task);
  const Matrix triangle = triangularize(peak.axes, 0).lower;
  double sum = 0;
  for (Index i = 0; i < triangle.rows(); ++i) {
    sum += std::log(
        std::abs(triangle(i, i) * widths[i].front() * unknowns_[free_[i]].slope(peak.point[i])));
  }
  return sum;
}

// The ridge between an intercept and a slope is straight, and a logarithm of either bends it.
// Newton's steps can bear a slight bend, but a chain or a fitted quadratic cannot.
bool Search::straighten_ridge() {
  if (peak_.is_maximum() && !with_priors_ && !evidence_.is_noisy()) return false;
  std::vector<std::size_t> on_ridge;
  for (Index i = 0; i < std::ssize(free_); ++i) {
    if (peak_.is_on_ridge(i)) on_ridge.push_back(free_[i]);
  }
  const auto is_curved = [&](std::size_t k) { return unknowns_[k].is_curved(); };
  if (on_ridge.size() < 2 || std::ranges::none_of(on_ridge, is_curved)) return false;
  const double bent = peak_.is_maximum() ? log_volume(peak_) : -HUGE_VAL;
  for (const std::size_t k : on_ridge) unknowns_[k].is_straight = true;
  Peak straight = without_false_flats(peak_near(values_));
  if (straight.is_maximum() && log_volume(straight) > bent + 0.2) {
    peak_ = std::move(straight);
    return true;
  }
  unknowns_ = evidence_.unknowns();
  return false;
}

bool Search::close_in() {
  const std::size_t most_rounds = 8 + 2 * unknowns_.size();
  for (std::size_t round = 1; round < most_rounds; ++round) {
    peak_ = peak_near(values_);
    values_ = values_at(peak_.point);
    const bool has_changed = (!with_priors_ && scan_bounds()) || refine_steps();
    if (!has_changed) {
      if (!straighten_ridge()) peak_ = without_false_flats(peak_);
      values_ = values_at(peak_.point);
      if (peak_.converged || evidence_.is_noisy() || round > 2) return peak_.converged;
    }
    if (!evidence_.is_noisy()) climb_again();
  }
  peak_ = peak_near(values_);
  values_ = values_at(peak_.point);
  return false;
}

// Climbs end all along a flat ridge, and those ends are no separate maxima.
void Search::close_in_on_rivals() {
  constexpr std::size_t kMostRivalsOfEstimate = 3;
  rivals_.clear();
  if (!with_priors_ && (free_.empty() || peak_.flat_axes() > 0)) return;
  const auto is_known = [&](const Point& point) {
    return std::ranges::any_of(modes(), [&](const Peak& own) { return is_on(own, point); });
  };
  for (const Point& values : other_maxima_) {
    if (!with_priors_ && rivals_.size() == kMostRivalsOfEstimate) return;
    if (is_known(point_of(values))) continue;
    Peak rival = peak_near(values);
    if ((with_priors_ || rival.is_maximum()) && !is_known(rival.point))
      rivals_.push_back(std::move(rival));
  }
}

// Rough runs that fall far short of a full one are too noisy to have led the way.
bool Search::is_misled(const Reached& rough) const {
  constexpr double kMostShortfall = 5;
  return landscape().heights({rough.point}).front() > rough.height + kMostShortfall;
}

// Tempering is slow at the poor values that a search tries, so it is kept only if it matters here.
void Search::drop_needless_tempering() {
  constexpr double kMostShortfall = 0.5;
  const std::vector<Point> repeated(kRepeatsOfNoisyRun, values_);
  const double adaptive = mean_of(evidence_.landscape().heights(repeated));
  evidence_.set_runs(Evidence::Runs::kPlain);
  if (mean_of(evidence_.landscape().heights(repeated)) > adaptive - kMostShortfall)
    evidence_.keep_plain();
  evidence_.set_runs(Evidence::Runs::kFull);
}

void Search::settle() {
  evidence_.begin_stage("closing in on the maximum");
  has_converged_ = close_in();
  close_in_on_rivals();
}

void Search::run(int starts) {
  evidence_.begin_stage(fmt::format("searching from {} start{}", starts, starts == 1 ? "" : "s"));
  evidence_.set_runs(Evidence::Runs::kRough);
  Exploration found = explore(landscape(), unknowns_, starts, with_priors_);
  evidence_.set_runs(Evidence::Runs::kFull);
  if (evidence_.is_noisy() && (found.maxima.empty() || is_misled(found.maxima.front())))
    found = explore(landscape(), unknowns_, starts, with_priors_);
  if (found.maxima.empty()) {
    evidence_.explain(values_);
    throw Error("the evidence has no value at the start, nor anywhere near it");
  }
  for (const Reached& other : std::span(found.maxima).subspan(1))
    other_maxima_.push_back(values_at(other.point));
  values_ = values_at(found.maxima.front().point);
  failure_ = found.failure;
  if (evidence_.config().settings.recipe.make_unbiased) drop_needless_tempering();
  settle();
}

void Search::move_to(const Point& higher) {
  other_maxima_.push_back(std::exchange(values_, higher));
  unknowns_ = evidence_.unknowns();
  free_.resize(unknowns_.size());
  std::iota(free_.begin(), free_.end(), 0);
  if (!evidence_.is_noisy()) climb_again();
  settle();
}

}  // namespace ddf::fit
