#include "baselines/particle/diversity.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>
#include <ranges>
#include <utility>

#include "baselines/particle/fitted_mixture.hpp"
#include "baselines/particle/white_coordinates.hpp"
#include "core/algebra/vectors.hpp"
#include "core/base/layout.hpp"
#include "core/base/nearest.hpp"
#include "models/local.hpp"

namespace ddf {
namespace {

/// With less noise than this in a gap, copies stay within a few hundredths of a deviation.
constexpr double kStarvedShare = 1e-3;
/// Liu and West's kernel adds noise of so many of a component's deviations.
constexpr double kKernelWidth = 0.5;

}  // namespace

void Genealogy::clear() {
  starved_.clear();
  family_.clear();
  families_ = HUGE_VAL;
}

void Genealogy::set_noise(std::span<const double> shares) {
  starved_.clear();
  for (int i = 0; i < std::ssize(shares); ++i) {
    if (shares[i] < kStarvedShare) starved_.push_back(i);
  }
  if (starved_.empty()) clear();
}

void Genealogy::resampled(std::span<const std::int32_t> ancestors) {
  std::vector<std::int32_t> next(ancestors.begin(), ancestors.end());
  std::vector<double> sizes(next.size());
  for (std::int32_t& family : next) {
    if (!family_.empty()) family = family_[family];
    sizes[family] += 1;
  }
  family_ = std::move(next);
  families_ = std::pow(family_.size(), 2) / squared_length(sizes);
}

std::string Genealogy::warning(const Problem& problem) const {
  std::vector<std::string> names;
  for (const int i : starved_ | std::views::take(4)) names.push_back(problem.state_names[i]);
  return fmt::format(
      "the particles have lost their diversity: they descend from about {:.0f} ancestors, whatever "
      "the ESS says, since {} get{} too little noise; leave pf.particles and pf.rejuvenate unset, "
      "or add noise",
      families_, join(names), names.size() == 1 ? "s" : "");
}

std::vector<double> noise_shares(const Transition& steps, const PlannedForecast& forecast) {
  constexpr int kReplicas = 6;
  const auto& [problem, path, from, to, mean, sd, reach] = forecast;
  const auto share = [&forecast](std::size_t i, double added) {
    const double variance = forecast.sd[i] * forecast.sd[i];
    return forecast.sd[i] > 0 && std::isfinite(added) ? added / variance : 1;
  };
  std::vector<double> shares = LocalModel(problem, path.at(from)).diffusivities(mean);
  for (std::size_t i = 0; i < shares.size(); ++i)
    shares[i] = share(i, shares[i] * (problem.traits().is_map ? 1 : to - from));
  if (std::ranges::min(shares) >= kStarvedShare) return shares;

  // Noise also reaches a state through the others, as it does a position through its velocity.
  const std::vector<Subinterval> subintervals = steps.across(path, from, to, mean);
  std::vector<std::vector<double>> ends(kReplicas, mean);
  for (int replica = 0; replica < kReplicas; ++replica) {
    Stream stream;
    for (const Subinterval& subinterval : subintervals) {
      steps.advance(path, subinterval, ends[replica], {SampleNoise{stream, replica}});
      ++stream.step;
    }
  }
  for (std::size_t i = 0; i < shares.size(); ++i) {
    double added = 0;
    for (int replica = 1; replica < kReplicas; ++replica)
      added += std::pow(ends[replica][i] - ends[replica - 1][i], 2) / (2 * (kReplicas - 1));
    shares[i] = std::max(shares[i], share(i, added));
  }
  return shares;
}

// A pull fades as fresh noise widens the cloud and as later rows narrow it. But a cloud also
// narrows when it runs out of particles in its tail, so far out that narrowing does not count.
void TailMonitor::observe(const Estimate& forecast, const Estimate& posterior,
                          double effective_share, double log_likelihood) {
  constexpr double kSparseTail = 2;
  latest_.resize(forecast.mean.size());
  inherited_.resize(latest_.size());
  // A Gaussian's shift leaves exp(−shift²) of the effective size, or somewhat more in a sample. A
  // change of mode moves the mean further for the same loss, without going into any tail.
  const double farthest = 1.3 * std::sqrt(std::max(-std::log(effective_share), 0.0));
  double deepest = 0;
  for (std::size_t i = 0; i < latest_.size(); ++i) {
    const double sd = forecast.sd[i];
    latest_[i] = {0, posterior.sd[i]};
    // A spread that is only rounding has no tails.
    if (!(sd > 1e-12 * std::abs(forecast.mean[i]))) continue;
    const double memory = std::min(1.0, inherited_[i].sd / sd);
    const double latest =
        std::clamp((posterior.mean[i] - forecast.mean[i]) / sd, -farthest, farthest);
    const double shift = memory * inherited_[i].shift + latest;
    const double depth = memory * std::abs(shift);
    latest_[i].shift = shift * (depth > kSparseTail ? 1 : std::min(1.0, posterior.sd[i] / sd));
    deepest = std::max(deepest, depth);
  }
  rows_ = deepest > 1 ? rows_ + 1 : 0;
  note_likelihood(log_likelihood);
  is_in_tail_ = deepest > allowed_depth();
  wary_rows_ = std::max(wary_rows_ - 1, 0);
}

// The usual value is a running mean over calm rows. It jumps to a far better row, so that the first
// rows under a vague prior are soon forgotten.
void TailMonitor::note_likelihood(double log_likelihood) {
  const double shortfall = usual_log_likelihood_.value_or(log_likelihood) - log_likelihood;
  surprise_ = std::max(0.0, (rows_ > 1 ? surprise_ : 0.5 * surprise_) + shortfall);
  if (rows_ > 0 && usual_log_likelihood_) return;
  usual_log_likelihood_ = log_likelihood + (shortfall < -3 ? 0 : 0.9 * shortfall);
}

// Ordinary data also lead into the tail now and then, and out again. Data that the model does not
// expect lead further with every row, so those get less room.
double TailMonitor::allowed_depth() const {
  constexpr double kSurprise = 12;
  if (wary_rows_ > 0) return 1.5;
  return surprise_ > kSurprise ? 2.5 : 4;
}

void TailMonitor::resampled() { inherited_ = latest_; }

void TailMonitor::redrawn(const Estimate& posterior, bool was_surprise) {
  constexpr int kWaryRows = 16;
  latest_.clear();
  for (const double sd : posterior.sd) latest_.push_back({.sd = sd});
  inherited_ = latest_;
  if (was_surprise || is_in_tail_) wary_rows_ = kWaryRows;
  rows_ = 0;
  surprise_ = 0;
  is_in_tail_ = false;
}

Support support_of(const Problem& problem, const Matrix& points) {
  return {points, problem.traits().draws == MapDraws::kRough ||
                      problem.formulas->of_motion.can_fail() ||
                      problem.formulas->of_sensors.can_fail()};
}

Matrix rejuvenated(const Problem& problem, const Matrix& points, const std::vector<int>& moved,
                   double families, const Stream& stream) {
  // With the moved states last, the whitened coordinates of the others can stay as they are.
  std::vector<int> order;
  for (int i = 0; i < points.columns(); ++i) {
    if (std::ranges::count(moved, i) == 0) order.push_back(i);
  }
  append(order, moved);
  const Index kept = std::ssize(order) - std::ssize(moved);
  const Matrix ordered = points.pick_columns(order);
  const WhiteCoordinates whitening(ordered);
  const Support support = support_of(problem, ordered);
  Matrix white = whitening.to_white(ordered);
  FittedMixture density(fit_mixture(white, families));
  const Index first_moved = whitening.rank_of_first(kept);
  // A few families leave the mean and the covariance themselves uncertain, which widens the cloud.
  const double widening = std::sqrt(static_cast<double>(whitening.rank() + 2) / families);
  HostRandom random(stream);
  Matrix result = points;
  std::vector<double> state(order.size());
  for (Index s = 0; s < points.rows(); ++s) {
    density.move(white.row(s), kKernelWidth, first_moved, random);
    for (double& value : white.row(s).subspan(first_moved))
      value += families < kEnoughParticles ? widening * random.normal() : 0;
    whitening.from_white(white.row(s), state);
    support.confine(state);
    for (Index k = kept; k < std::ssize(order); ++k) result(s, order[k]) = state[k];
  }
  return result;
}

}  // namespace ddf
