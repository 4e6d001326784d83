#include "models/stepping/step_error.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>
#include <span>
#include <utility>
#include <vector>

#include "models/stepping/time_cuts.hpp"

namespace ddf {
namespace {

constexpr double kLongestMemory = 100;
constexpr int kFewestInTime = 67;
/// A state without a deviation is held to this share of its change.
constexpr double kExactState = 1e-2;

double length(std::span<const double> vector) {
  return std::sqrt(std::inner_product(vector.begin(), vector.end(), vector.begin(), 0.0));
}

bool is_finite(const std::vector<double>& values) { return Matrix::column(values).is_finite(); }

/// The sites of a long ring are many probes of one motion, and the worst of them would grow with
/// the length. So each stretch counts as a ring of its own, and the worst site counts half, which
/// spends the margin for states that were not probed.
double worst_on_ring(std::span<const double> errors) {
  constexpr Index kStretch = 256;
  const Index count = std::ssize(errors);
  const Index stretches = ceil_div(count, kStretch);
  double sum = 0;
  for (Index k = 0; k < stretches; ++k) {
    const Index first = k * count / stretches;
    sum += std::ranges::max(errors.subspan(first, (k + 1) * count / stretches - first));
  }
  return std::max(sum / static_cast<double>(stretches), std::ranges::max(errors) / 2);
}

// Signs alternate unevenly, since a shift of all coordinates alike is special to many models.
std::vector<double> offset(std::vector<double> x, std::span<const double> sd, double deviations) {
  for (std::size_t i = 0; i < x.size(); ++i)
    x[i] += (i % 3 == 1 ? -deviations : deviations) * sd[i];
  return x;
}

/// The drift's rate after a state has followed it for a while, or once that rate has ceased to
/// fall.
double relaxed_rate(const Problem& problem, const Context& context, std::vector<double> x,
                    double duration) {
  constexpr int kPatience = 16;
  double rate = drift_rate(problem, context, x);
  for (double before = HUGE_VAL; duration > 0 && rate < 0.9 * before;) {
    before = rate;
    for (int n = 0; n < kPatience && duration > 0; ++n) {
      const double h = std::min(duration, 0.2 / (rate + 1e-300));
      const std::vector<double> drift = problem.formulas->drift(context, x);
      for (std::size_t i = 0; i < x.size(); ++i) x[i] += h * drift[i];
      duration -= h;
      rate = drift_rate(problem, context, x);
    }
  }
  return rate;
}

/// A long gap is judged by its start, since a chaotic flow would part any two schemes in the end.
/// That start takes in the first switch, whose effect would otherwise go unchecked.
double probed_end(const Crossing& crossing) {
  const double step = crossing.problem.time.step;
  const double end = crossing.from + 4 * step;
  if (crossing.to <= end) return crossing.to;
  const std::vector<double> cuts =
      time_cuts(crossing.problem, {&crossing.path, 1}, crossing.from, crossing.to, step / 16);
  return cuts.empty() ? end : std::clamp(cuts.front() + step, end, crossing.to);
}

}  // namespace

double prior_rate(const Problem& problem, double reach) {
  constexpr double kDeviations = 6;
  constexpr double kStiff = 16;  // in each time.step
  if (problem.traits().is_map || problem.traits().linear_motion) return 0;
  const Context context = problem.first_context();
  double fastest = 0;
  for (const Mixture* mixture : {&problem.prior, &problem.path_prior}) {
    for (const Gaussian& part : *mixture) {
      const std::vector<double> sd = square_roots(part.covariance.diagonal_entries());
      for (const double side : {1.0, -1.0}) {
        const std::vector<double> x = offset(part.mean, sd, side * kDeviations * reach);
        const double rate = drift_rate(problem, context, x);
        if (rate * problem.time.step > kStiff && rate > fastest &&
            relaxed_rate(problem, context, x, problem.time.step / 2) < rate / 4)
          fastest = rate;
      }
    }
  }
  return fastest;
}

StepProbe::StepProbe(Crossing crossing, double prior_rate)
    : crossing_(std::move(crossing)),
      context_(crossing_.path.at(crossing_.from)),
      is_ramped_(prior_rate > 0 && crossing_.from == crossing_.path.start()),
      end_(probed_end(crossing_)),
      jumps_(jump_error(crossing_)),
      starts_{crossing_.mean} {
  diffusivities_ = LocalModel(crossing_.problem, context_).diffusivities(crossing_.mean);
  for (const double side : {1.0, -1.0}) {
    State start = offset(crossing_.mean, crossing_.sd, side * crossing_.reach);
    if (is_finite(drift_at(start))) starts_.push_back(std::move(start));
  }
  measure_rates();
  if (!crossing_.problem.traits().additive_noise) measure_noise();
  measure_relay();
  if (is_ramped_) decay_ = rate_;
}

StepProbe::State StepProbe::drift_at(const State& x) const {
  return crossing_.problem.formulas->drift(context_, x);
}

void StepProbe::measure_rates() {
  const double ramp = is_ramped_ ? end_ - crossing_.from : 0;
  for (const State& start : std::span(starts_).first(is_ramped_ ? starts_.size() : 1))
    rate_ = std::max(rate_, relaxed_rate(crossing_.problem, context_, start, ramp));
  for (const double side : {1.0, -1.0}) {
    const State tail = offset(crossing_.mean, crossing_.sd, 4 * side * crossing_.reach);
    tail_rate_ = std::max(tail_rate_, relaxed_rate(crossing_.problem, context_, tail, ramp / 4));
  }
}

// Power iteration on the Jacobian. The growth is averaged over the later rounds, which serves a
// pair of complex eigenvalues too, and does not depend on the states' units.
double drift_rate(const Problem& problem, const Context& context, std::span<const double> x) {
  constexpr int kRounds = 8;
  const SparseProgram& jacobian = problem.formulas->drift_jacobian;
  const std::vector<double> slopes = jacobian.values(context, x);
  std::vector<double> v(x.size());
  for (std::size_t i = 0; i < v.size(); ++i) v[i] = std::cos(2.4 * static_cast<double>(i * i));
  double log_growth = 0;
  for (int round = 0; round < 2 * kRounds; ++round) {
    std::vector<double> next(v.size());
    for (std::size_t k = 0; k < slopes.size(); ++k)
      next[jacobian.places[k].first] += slopes[k] * v[jacobian.places[k].second];
    const double growth = length(next);
    if (growth == 0 || !std::isfinite(growth)) return 0;
    if (round >= kRounds) log_growth += std::log(growth);
    for (std::size_t i = 0; i < v.size(); ++i) v[i] = next[i] / growth;
  }
  return std::exp(log_growth / kRounds);
}

void StepProbe::measure_noise() {
  const LocalModel model(crossing_.problem, context_);
  for (const State& start : std::span(starts_).subspan(1)) {
    const State there = model.diffusivities(start);
    for (std::size_t i = 0; i < there.size(); ++i) {
      const double variance =
          std::pow(crossing_.reach * crossing_.sd[i], 2) +
          std::pow(crossing_.reach, 2) * diffusivities_[i] * crossing_.problem.time.step;
      const double change = std::sqrt(there[i]) - std::sqrt(diffusivities_[i]);
      if (variance > 0 && std::isfinite(change))
        noise_rate_ = std::max(noise_rate_, change * change / variance);
    }
  }
}

// Noise in a velocity gives its position the variance a t³ / 3.
void StepProbe::measure_relay() {
  const double gap = relay_time_ = std::min(crossing_.to - crossing_.from, 1 / (rate_ + 1e-300));
  const SparseProgram& jacobian = crossing_.problem.formulas->drift_jacobian;
  const std::vector<double> slopes = jacobian.values(context_, crossing_.mean);
  State relayed(diffusivities_.size());
  for (std::size_t k = 0; k < slopes.size(); ++k) {
    const auto [to, from] = jacobian.places[k];
    if (to == from) decay_ = std::fmax(decay_, std::min(2 * std::abs(slopes[k]), rate_));
    if (to != from)
      relayed[to] += slopes[k] * slopes[k] * diffusivities_[from] * std::pow(gap, 3) / 3;
  }
  for (std::size_t i = 0; i < relayed.size(); ++i) {
    if (relayed[i] > 0)
      relayed_ = std::fmax(relayed_, relayed[i] / (relayed[i] + diffusivities_[i] * gap +
                                                   std::pow(crossing_.sd[i], 2)));
  }
}

// A mode that decays at the rate λ settles at a variance that is off by a known factor: by
// 1 / (1 − z/2) under Euler's scheme, with z = λh, by z coth z between two halves of the noise,
// and by tanh(z/2) / (z/2) with the noise in the stages. That last error is so small that it counts
// double, for the terms of a curved drift.
double StepProbe::noise_error(Stepping stepping) const {
  const double h = crossing_.problem.time.step / stepping.substeps;
  const double z = rate_ * h;
  const double fed_back = noise_rate_ * h / 4;
  const bool has_noise = !(std::ranges::max(diffusivities_) <= 0);
  const double unsolved =
      (tail_rate_ - (stepping.scheme == TimeScheme::kExponential ? rate_ : 0)) * h;
  if (unsolved >= kUnstableGain) return unsolved;
  if (stepping.scheme == TimeScheme::kExponential) {
    return crossing_.problem.traits().additive_noise
               ? 0
               : fed_back + std::min(z, noise_rate_ / (rate_ + noise_rate_ + 1e-300)) / 4;
  }
  if (z >= kUnstableGain) return z;
  // That integral of t² is taken by the rectangle rule, or by the trapezoidal one.
  const double share = std::min(h / relay_time_, 1.0);
  const double of_relay = stepping.scheme == TimeScheme::kEuler
                              ? 0.75 * share * relayed_
                              : share * share * std::sqrt(relayed_) / 4;
  const double decayed = decay_ * h;
  if (!has_noise || decayed == 0) return fed_back + of_relay;
  if (has_noise_in_stages(crossing_.problem, stepping.scheme))
    return 1 - std::tanh(decayed / 2) / (decayed / 2) + of_relay;
  const double factor =
      stepping.scheme == TimeScheme::kEuler ? 1 / (1 - decayed / 2) : decayed / std::tanh(decayed);
  return std::sqrt(factor) - 1 + fed_back + of_relay;
}

std::vector<StepProbe::State> StepProbe::ends(Stepping stepping) const {
  const Transition transition(crossing_.problem, stepping);
  std::vector<State> states = starts_;
  for (const Leg& leg : transition.across(crossing_.path, crossing_.from, end_, crossing_.mean)) {
    for (State& x : states) transition.advance(crossing_.path, leg, x, {});
  }
  return states;
}

StepError StepProbe::error(Stepping stepping) const {
  const double gap = end_ - crossing_.from;
  const double steps_in_gap =
      std::max(1.0, std::ceil(gap / crossing_.problem.time.step * stepping.substeps - 1e-4));
  // The finer run halves the steps that are really taken, which a short gap makes shorter.
  const int finer =
      static_cast<int>(std::min(2 * steps_in_gap * crossing_.problem.time.step / gap + 0.5, 1e9));
  const double of_noise =
      noise_error({stepping.scheme, std::max(finer / 2, 1)}) + jumps_.at(gap / steps_in_gap);
  if (of_noise > 1) return {of_noise, of_noise};
  const std::vector<State> coarse = ends(stepping);
  // A forcing whose period fits both steps would look constant to both.
  const bool timed = Transition(crossing_.problem, stepping).is_timed(crossing_.path);
  const std::vector<State> fine =
      ends(stepping.with(stepping.scheme, timed ? std::max(finer + 1, kFewestInTime) : finer));
  if (!is_finite(fine.front()) || !is_finite(coarse.front())) return {NAN, NAN};
  const double extrapolation = stepping.scheme == TimeScheme::kEuler ? 2 : 4.0 / 3;
  double per_gap = of_noise;
  std::vector<double> lasting(diffusivities_.size(), of_noise);
  for (std::size_t i = 0; i < diffusivities_.size(); ++i) {
    double variance = 0;
    double off = 0;
    const auto difference = [&](std::size_t probe) {
      const double value = fine[probe][i] - coarse[probe][i];
      const bool is_rounding = std::abs(value) < 4e-16 * steps_in_gap * std::abs(fine[probe][i]);
      return is_rounding ? 0 : value;
    };
    for (std::size_t probe = 0; probe < fine.size(); ++probe) {
      const double own = difference(probe);
      if (!std::isfinite(own)) continue;
      const double at_mean = difference(0);
      variance = std::max(variance, std::pow((fine[probe][i] - fine[0][i]) / crossing_.reach, 2));
      off = std::max(off, extrapolation * std::abs(at_mean + (own - at_mean) / crossing_.reach));
    }
    const double added = diffusivities_[i] * gap / (1 + 2 * decay_ * gap);
    // A prior that the drift has crushed says nothing of the density's width afterwards.
    const double before = is_ramped_ ? 0 : crossing_.sd[i];
    variance = std::max({variance + added, before * before, std::pow(1e-11 * fine[0][i], 2)});
    if (crossing_.sd[i] == 0) variance += std::pow(kExactState * (fine[0][i] - starts_[0][i]), 2);
    if (!(variance > 0)) continue;
    per_gap = std::max(per_gap, off / std::sqrt(variance));
    lasting[i] =
        std::max(of_noise, off / std::sqrt(variance) *
                               std::clamp(variance / (2 * added + 1e-300), 1.0, kLongestMemory));
  }
  const bool is_ring = crossing_.problem.traits().ring_period > 0;
  return {per_gap, is_ring ? worst_on_ring(lasting) : std::ranges::max(lasting)};
}

double euler_gain(const Problem& problem, const Context& context, double step,
                  std::span<const double> x, std::span<const double> sizes) {
  Matrix offset(std::ssize(x), 1);
  for (Index i = 0; i < offset.rows(); ++i) {
    const double size = sizes.empty() ? 1e-6 * (1 + std::abs(x[i])) : sizes[i];
    offset(i, 0) = i % 2 == 0 ? size : -size;
  }
  const auto drift = [&](std::span<const double> at) {
    return Matrix::column(problem.formulas->drift(context, at));
  };
  const Matrix here = drift(x);
  const auto gain_towards = [&](const Matrix& moved) {
    const Matrix change = drift(moved.values()) - here;
    return step * length(change.values()) / std::max(length(offset.values()), 1e-300);
  };
  const double gain = gain_towards(Matrix::column(x) + offset);
  if (gain <= kUnstableGain) return gain;
  // A drift may end or jump near x, which says nothing of stability. Nor does a slope that is
  // large only because the states have different units, which the rate does not see.
  const double further = sizes.empty() ? 1e5 : 1;
  const double lesser =
      std::fmin(gain, gain_towards(Matrix::column(x) - further * offset) / further);
  if (std::isnan(lesser)) return Matrix::column(x).is_finite() ? 0 : lesser;
  return std::min(lesser, 2 * step * drift_rate(problem, context, x));
}

}  // namespace ddf
