#include "baselines/grid/step_laws.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>
#include <numbers>
#include <utility>

namespace ddf {
namespace {

/// The outputs of Formulas::curves. A bend is a second derivative.
enum Curve { kDrift, kDriftSlope, kDriftBend, kDiffusivity, kDiffusivitySlope, kDiffusivityBend };

/// A larger drift counts as an overflow, since its square must stay finite.
constexpr double kLargestDrift = 1e100;

std::optional<SkewedNormal> normal_law(double mean, double variance) {
  const bool is_sound =
      std::abs(mean) < kLargestState && variance >= 0 && variance < kLargestState * kLargestState;
  if (!is_sound) return std::nullopt;
  return SkewedNormal{mean, std::sqrt(variance)};
}

/// A sixth of the skewness, held smoothly within what Unskewed can give.
double skew_of(double variance, double third) {
  constexpr double kMost = 0.2;
  const double plain = variance > 1e-200 ? third / (6 * variance * std::sqrt(variance)) : 0;
  return plain / std::sqrt(1 + plain * plain / (kMost * kMost));
}

/// Skews a Gaussian, and keeps its mean and variance.
SkewedNormal skewed(SkewedNormal spread, double skew) {
  constexpr int kReach = 16;
  constexpr double kSpacing = 0.5;
  spread.skew = skew;
  if (std::abs(skew) < 1e-3) return spread;
  std::array<double, 3> sums{};
  for (int k = -kReach; k <= kReach; ++k) {
    const double z = k * kSpacing;
    const Unskewed normal(z, skew);
    const double weight = normal.slope * std::exp(-normal.value * normal.value / 2);
    sums = {sums[0] + weight, sums[1] + weight * z, sums[2] + weight * z * z};
  }
  const double offset = sums[1] / sums[0];
  spread.sd /= std::sqrt(sums[2] / sums[0] - offset * offset);
  spread.mean -= spread.sd * offset;
  return spread;
}

/// Gauss and Hermite's three points, or many evenly spaced ones for a drift that jumps between
/// them.
std::vector<std::array<double, 2>> cubature_for(bool is_abrupt) {
  using std::numbers::sqrt3;
  if (!is_abrupt) return {{-sqrt3, 1.0 / 6}, {0, 2.0 / 3}, {sqrt3, 1.0 / 6}};
  constexpr int kReach = 24;
  std::vector<std::array<double, 2>> points;
  double sum = 0;
  for (int k = -kReach; k <= kReach; ++k) {
    const double z = k / 6.0;
    sum += points.emplace_back(std::array{z, std::exp(-z * z / 2)})[1];
  }
  for (auto& point : points) point[1] /= sum;
  return points;
}

}  // namespace

std::optional<SkewedNormal> LinearLaw::from(double x) {
  return normal_law(step_.matrix(0, 0) * x + step_.offset(0, 0), std::max(step_.noise(0, 0), 0.0));
}

MapLaw::MapLaw(const Problem& problem, Context context)
    : model_(problem, std::move(context)),
      curves_(problem.formulas->curves),
      uniforms_(curves_.uniforms(model_.context())),
      slots_(curves_.slots) {}

std::optional<SkewedNormal> MapLaw::from(double x) {
  slots_[0] = x;
  const std::span<const double> at = curves_.run_in(slots_, uniforms_);
  return normal_law(at[kDrift], at[kDiffusivity]);
}

DiffusionLaw::DiffusionLaw(const Problem& problem, const InputPath& path, double start,
                           double duration, double typical, bool is_abrupt)
    : problem_(problem),
      path_(path),
      steps_(problem, {}),
      duration_(duration),
      is_abrupt_(is_abrupt),
      cubature_(cubature_for(is_abrupt)),
      slots_(problem.formulas->curves.slots) {
  constexpr int kMostSubsteps = 1 << 14;
  int substeps = problem.traits().kinked ? 16 : 4;
  take_substeps(start, substeps);
  if (!steps_.is_timed(path)) return;
  // The counts share no period, so a forcing cannot look alike to both by chance.
  std::optional<SkewedNormal> coarse = follow(typical);
  while (coarse) {
    const int finer =
        2 * std::max(substeps, static_cast<int>(problem.time.step /
                                                std::max(duration, 1e-3 * problem.time.step))) +
        1;
    if (finer > kMostSubsteps)
      throw GridFailure("the model changes too quickly in time; give time.step a smaller value");
    take_substeps(start, finer);
    const std::optional<SkewedNormal> fine = follow(typical);
    if (!fine) return;
    const double change = std::abs(fine->mean - coarse->mean) + std::abs(fine->sd - coarse->sd);
    if (change <=
        1e-4 * fine->sd + 1e-6 * std::abs(fine->mean - typical) + 1e-13 * std::abs(typical))
      break;
    coarse = fine;
    substeps = finer;
  }
  take_substeps(start, substeps);
}

std::optional<SkewedNormal> DiffusionLaw::from(double x) {
  constexpr std::size_t kMostRemembered = 1 << 14;
  if (const auto found = known_.find(x); found != known_.end()) return found->second;
  if (known_.size() == kMostRemembered) known_.clear();
  return known_[x] = follow(x);
}

void DiffusionLaw::explain(double x) {
  outside_ = x;
  follow(x);
  for (const Subinterval& subinterval : subintervals_) {
    for (int n = 0; n < subinterval.count; ++n)
      LocalModel(problem_, steps_.stage(path_, subinterval, n, 1)).check_motion({&outside_, 1});
  }
  // A huge drift may as well point inwards, so such a state cannot be counted as lost.
  throw GridFailure(fmt::format(
      "the drift overflows on the way from the state {:.6g}; check it, or narrow the prior", x));
}

void DiffusionLaw::take_substeps(double start, int substeps) {
  subintervals_ = Transition(problem_, {TimeScheme::kRungeKutta, substeps})
                      .across(path_, start, start + duration_, {});
  if (subintervals_.size() <= 1) {
    // Far from zero the times round, and the step keeps its own length.
    const int count =
        std::max(subintervals_.empty() ? 1 : subintervals_.front().count, is_abrupt_ ? 4 : 1);
    subintervals_ = {{start, duration_ / count, count}};
  }
  stages_.clear();
  for (const Subinterval& subinterval : subintervals_) {
    const auto at = [&](int n, double share) {
      return problem_.formulas->curves.uniforms(steps_.stage(path_, subinterval, n, share));
    };
    for (int n = 0; n < subinterval.count && (stages_.empty() || problem_.traits().timed_motion);
         ++n)
      stages_.push_back({at(n, 0), at(n, 0.5), at(n, 1)});
  }
}

// A stiff state takes several steps within a substep, which is smooth enough for a parabola.
const std::vector<double>& DiffusionLaw::uniforms_at(std::size_t substep, double share) {
  if (!problem_.traits().timed_motion) return stages_.front()[0];
  const auto& [first, middle, last] = stages_[substep];
  between_.resize(middle.size());
  const double v = 2 * share - 1;
  for (std::size_t k = 0; k < middle.size(); ++k) {
    const bool is_steady = first[k] == last[k] && first[k] == middle[k];
    between_[k] =
        is_steady
            ? middle[k]
            : middle[k] + v * (last[k] - first[k] + v * (last[k] + first[k] - 2 * middle[k])) / 2;
  }
  return between_;
}

std::span<const double> DiffusionLaw::curves(const std::vector<double>& uniforms, double x) {
  slots_[0] = x;
  return problem_.formulas->curves.run_in(slots_, uniforms);
}

DiffusionLaw::Rates DiffusionLaw::rates(const std::vector<double>& uniforms, const Cumulants& now,
                                        double step) {
  std::array<double, 6> centre{};
  std::ranges::copy(curves(uniforms, now[0]), centre.begin());
  const bool has_value = std::abs(centre[kDrift]) < kLargestDrift && centre[kDiffusivity] >= 0;
  if (!has_value) {
    if (std::isfinite(now[0])) outside_ = now[0];
    return {{NAN}, 0, 0};
  }
  // A root has a value at the end of its domain, but no slope.
  std::ranges::replace_if(centre, [](double value) { return !std::isfinite(value); }, 0.0);
  // Even at the start of a step, noise at once takes a state to both sides of a jump.
  const double variance =
      now[1] > 0 || !is_abrupt_ ? std::max(now[1], 0.0) : centre[kDiffusivity] * step / 16;
  if (is_abrupt_) centre[kDriftBend] = centre[kDiffusivityBend] = 0;
  const double skew = skew_of(variance, now[2]);
  const double scale = std::sqrt(variance / (1 + 2 * skew * skew));
  Cumulants of{0, centre[kDiffusivity]};
  double covariance = 0;
  double square = 0;
  for (const auto& [z, weight] : std::span(cubature_).first(variance > 0 ? cubature_.size() : 0)) {
    const double offset = scale * (z + skew * (z * z - 1));
    const std::span<const double> there = curves(uniforms, now[0] + offset);
    const bool is_inside = std::isfinite(there[kDrift]) && there[kDiffusivity] >= 0;
    const double drift = is_inside ? there[kDrift] - centre[kDrift] : centre[kDriftSlope] * offset;
    const double noise =
        is_inside ? there[kDiffusivity] - centre[kDiffusivity] : centre[kDiffusivitySlope] * offset;
    of[0] += weight * drift;
    of[1] += weight * (2 * offset * drift + noise);
    of[2] += 3 * weight * ((offset * offset - variance) * drift + offset * noise);
    covariance += weight * offset * drift;
    square += weight * drift * drift;
  }
  const double slope = variance > 0 ? covariance / variance : centre[kDriftSlope];
  of[3] = std::sqrt(std::max(square - of[0] * of[0] - slope * covariance, 0.0)) + slope * now[3];
  of[4] = std::abs(slope);
  // Three points take a cubic term for a slope, so it shows only against the slope at the centre.
  of[5] =
      is_abrupt_ ? 0 : std::abs(slope - centre[kDriftSlope]) + 2 * std::min(slope, 0.0) * now[5];
  of[0] += centre[kDrift];
  return {of, slope,
          std::abs(slope) + std::abs(centre[kDiffusivityBend]) / 4 +
              std::sqrt(std::abs(centre[kDriftBend] * centre[kDrift]))};
}

double DiffusionLaw::advance(std::size_t substep, double step, double left, bool is_stiff,
                             Cumulants& now) {
  const auto rates_at = [&](double share, const Cumulants& from, double by,
                            const Cumulants& direction) {
    Cumulants there = from;
    for (std::size_t k = 0; k < there.size(); ++k) there[k] += by * step * direction[k];
    return rates(uniforms_at(substep, 1 - left + share), there, step);
  };
  if (is_stiff) {
    // The law has forgotten its start, and each cumulant relaxes at its own multiple of the slope.
    const Rates end = rates_at(left, now, 0, {});
    constexpr Cumulants kMultiples{1, 2, 3, 1, 0, 2};
    for (std::size_t k = 0; k < now.size(); ++k) {
      const double exponent = kMultiples[k] * end.slope * left * step;
      now[k] += end.of[k] * left * step * (exponent == 0 ? 1 : std::expm1(exponent) / exponent);
    }
    return left;
  }
  const Rates first = rates_at(0, now, 0, {});
  const double share = std::min(left, 0.25 / (first.fastest * step + 1e-300));
  const Rates second = rates_at(share / 2, now, share / 2, first.of);
  const Rates third = rates_at(share / 2, now, share / 2, second.of);
  const Rates fourth = rates_at(share, now, share, third.of);
  for (std::size_t k = 0; k < now.size(); ++k)
    now[k] += share * step / 6 * (first.of[k] + 2 * (second.of[k] + third.of[k]) + fourth.of[k]);
  return share;
}

std::optional<SkewedNormal> DiffusionLaw::follow(double x) {
  constexpr int kMostShortSteps = 400;
  Cumulants now{x};
  int short_steps = 0;
  std::size_t substep = 0;
  for (const Subinterval& subinterval : subintervals_) {
    for (int n = 0; n < subinterval.count; ++n, ++substep) {
      for (double left = 1, earlier = 0; left > 0;) {
        const double taken =
            advance(substep, subinterval.step, left, short_steps > kMostShortSteps, now);
        // Steps that keep growing belong to a state on its way in from a stiff tail.
        if (taken < left && !(taken > 1.02 * earlier)) ++short_steps;
        left -= earlier = taken;
        if (!normal_law(now[0], std::abs(now[1]))) return std::nullopt;
      }
    }
  }
  const double variance = std::max(now[1], 0.0);
  SkewedNormal spread = skewed({now[0], std::sqrt(variance)}, skew_of(variance, now[2]));
  // The skew leaves an error of about its square, which later steps average away unless the drift
  // forgets the earlier ones.
  const double lasting = is_abrupt_ ? 1 : std::min(1.0, duration_ / problem_.time.step + now[4]);
  spread.error = (variance > 0 ? now[3] * now[3] / variance : 0) +
                 std::pow(6 * spread.skew * lasting, 2) + now[5] * lasting;
  return spread;
}

}  // namespace ddf
