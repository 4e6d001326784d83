#include "models/stepping/step_error.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>
#include <utility>

#include "models/stepping/breakpoints.hpp"

namespace ddf {
namespace {

/// The most gaps whose errors count as adding up.
constexpr double kLongestMemory = 100;
/// The fewest steps of the finer run where the model reads the time. It is a prime.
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

/// Moves each state by so many deviations. The signs alternate unevenly, since a shift of all
/// states alike is special to many models.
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
double probed_end(const PlannedForecast& forecast) {
  const double step = forecast.problem.time.step;
  const double end = forecast.from + 4 * step;
  if (forecast.to <= end) return forecast.to;
  const std::vector<double> times =
      breakpoints(forecast.problem, {&forecast.path, 1}, forecast.from, forecast.to, step / 16);
  return times.empty() ? end : std::clamp(times.front() + step, end, forecast.to);
}

}  // namespace

// Power iteration on the Jacobian. The growth is averaged over the later rounds, which serves a
// pair of complex eigenvalues too, and does not depend on the states' units.
double drift_rate(const Problem& problem, const Context& context, std::span<const double> x) {
  constexpr int kRounds = 8;
  const SparseMatrix jacobian = problem.formulas->drift_jacobian.entries(context, x);
  std::vector<double> v(x.size());
  for (std::size_t i = 0; i < v.size(); ++i) v[i] = std::cos(2.4 * static_cast<double>(i * i));
  double log_growth = 0;
  for (int round = 0; round < 2 * kRounds; ++round) {
    std::vector<double> next(v.size());
    for (const auto& [i, j, slope] : jacobian) next[i] += slope * v[j];
    const double growth = length(next);
    if (growth == 0 || !std::isfinite(growth)) return 0;
    if (round >= kRounds) log_growth += std::log(growth);
    for (std::size_t i = 0; i < v.size(); ++i) v[i] = next[i] / growth;
  }
  return std::exp(log_growth / kRounds);
}

double stiffness(const Problem& problem) {
  if (problem.traits().is_map) return 0;
  const Gaussian prior = match_moments(problem.prior);
  double rate = 0;
  for (const double deviations : {0.0, 1.0, -1.0}) {
    std::vector<double> x = prior.mean;
    for (int i = 0; i < problem.states(); ++i)
      x[i] += deviations * std::sqrt(prior.covariance(i, i));
    rate = std::max(rate, drift_rate(problem, problem.first_context(), x));
  }
  return rate * problem.time.step;
}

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

StepProbe::StepProbe(PlannedForecast forecast, double prior_rate)
    : forecast_(std::move(forecast)),
      context_(forecast_.path.at(forecast_.from)),
      is_ramped_(prior_rate > 0 && forecast_.from == forecast_.path.start()),
      end_(probed_end(forecast_)),
      jumps_(jump_error(forecast_)),
      starts_{forecast_.mean} {
  diffusivities_ = LocalModel(forecast_.problem, context_).diffusivities(forecast_.mean);
  for (const double side : {1.0, -1.0}) {
    State start = offset(forecast_.mean, forecast_.sd, side * forecast_.reach);
    if (is_finite(forecast_.problem.formulas->drift(context_, start)))
      starts_.push_back(std::move(start));
  }
  measure_stiffness();
  if (!forecast_.problem.traits().additive_noise) measure_feedback();
  measure_coupling();
  if (is_ramped_) rates_.decay = rates_.stiffness;
}

void StepProbe::measure_stiffness() {
  const double ramp = is_ramped_ ? end_ - forecast_.from : 0;
  for (const State& start : std::span(starts_).first(is_ramped_ ? starts_.size() : 1))
    rates_.stiffness =
        std::max(rates_.stiffness, relaxed_rate(forecast_.problem, context_, start, ramp));
  for (const double side : {1.0, -1.0}) {
    const State tail = offset(forecast_.mean, forecast_.sd, 4 * side * forecast_.reach);
    tail_rate_ = std::max(tail_rate_, relaxed_rate(forecast_.problem, context_, tail, ramp / 4));
  }
}

void StepProbe::measure_feedback() {
  const LocalModel model(forecast_.problem, context_);
  for (const State& start : std::span(starts_).subspan(1)) {
    const State there = model.diffusivities(start);
    for (std::size_t i = 0; i < there.size(); ++i) {
      const double variance =
          std::pow(forecast_.reach * forecast_.sd[i], 2) +
          std::pow(forecast_.reach, 2) * diffusivities_[i] * forecast_.problem.time.step;
      const double change = std::sqrt(there[i]) - std::sqrt(diffusivities_[i]);
      if (variance > 0 && std::isfinite(change))
        rates_.feedback = std::max(rates_.feedback, change * change / variance);
    }
  }
}

// A mode that only turns does not decay, which the Jacobian's diagonal shows. Noise in a velocity
// gives its position the variance a t³ / 3.
void StepProbe::measure_coupling() {
  const double time = std::min(forecast_.to - forecast_.from, 1 / (rates_.stiffness + 1e-300));
  rates_.integration = 1 / time;
  State integrated(diffusivities_.size());
  for (const auto& [to, from, slope] :
       forecast_.problem.formulas->drift_jacobian.entries(context_, forecast_.mean)) {
    if (to == from)
      rates_.decay = std::fmax(rates_.decay, std::min(2 * std::abs(slope), rates_.stiffness));
    if (to != from) integrated[to] += slope * slope * diffusivities_[from] * std::pow(time, 3) / 3;
  }
  for (std::size_t i = 0; i < integrated.size(); ++i) {
    const double total = integrated[i] + diffusivities_[i] * time + std::pow(forecast_.sd[i], 2);
    if (integrated[i] > 0)
      rates_.integrated_share = std::fmax(rates_.integrated_share, integrated[i] / total);
  }
}

// An unstable step gets an error of λh, which is over one.
double StepProbe::noise_error(const SchemeRules& rules, double h) const {
  const double unsolved = h * (rules.solves_linear_part ? tail_rate_ - rates_.stiffness
                                                        : std::max(tail_rate_, rates_.stiffness));
  if (unsolved >= rules.stability_limit) return unsolved;
  const bool has_noise = !(std::ranges::max(diffusivities_) <= 0);
  return rules.noise_error({.stiffness = h * rates_.stiffness,
                            .decay = std::max(has_noise ? h * rates_.decay : 0, 1e-100),
                            .feedback = h * rates_.feedback,
                            .integration = std::min(h * rates_.integration, 1.0),
                            .integrated_share = rates_.integrated_share});
}

std::vector<StepProbe::State> StepProbe::ends(Stepping stepping) const {
  const Transition transition(forecast_.problem, stepping);
  std::vector<State> states = starts_;
  for (const Subinterval& part :
       transition.across(forecast_.path, forecast_.from, end_, forecast_.mean)) {
    for (State& x : states) transition.advance(forecast_.path, part, x, {});
  }
  return states;
}

StepError StepProbe::drift_error(std::size_t state, const std::vector<State>& coarse,
                                 const std::vector<State>& fine, double substeps) const {
  const auto difference = [&](std::size_t probe) {
    const double value = fine[probe][state] - coarse[probe][state];
    const bool is_rounding = std::abs(value) < 4e-16 * substeps * std::abs(fine[probe][state]);
    return is_rounding ? 0 : value;
  };
  const double end = fine[0][state];
  const double at_mean = difference(0);
  double variance = 0;
  double off = 0;
  for (std::size_t probe = 0; probe < fine.size(); ++probe) {
    const double own = difference(probe);
    if (!std::isfinite(own)) continue;
    variance = std::max(variance, std::pow((fine[probe][state] - end) / forecast_.reach, 2));
    off = std::max(off, std::abs(at_mean + (own - at_mean) / forecast_.reach));
  }
  const double gap = end_ - forecast_.from;
  const double added = diffusivities_[state] * gap / (1 + 2 * rates_.decay * gap);
  // A prior that the drift has crushed says nothing of the density's width afterwards.
  const double before = is_ramped_ ? 0 : forecast_.sd[state];
  variance = std::max({variance + added, before * before, std::pow(1e-11 * end, 2)});
  if (forecast_.sd[state] == 0) variance += std::pow(kExactState * (end - starts_[0][state]), 2);
  if (!(variance > 0)) return {};
  const double error = off / std::sqrt(variance);
  return {error, error * std::clamp(variance / (2 * added + 1e-300), 1.0, kLongestMemory)};
}

StepError StepProbe::error(Stepping stepping) const {
  const Problem& problem = forecast_.problem;
  const Transition transition(problem, stepping);
  const double gap = end_ - forecast_.from;
  const double substeps =
      std::max(1.0, std::ceil(gap / problem.time.step * stepping.substeps - 1e-4));
  // The finer run halves the steps that are really taken, which a short gap makes shorter.
  const int finer = static_cast<int>(std::min(2 * substeps * problem.time.step / gap + 0.5, 1e9));
  const double of_noise =
      noise_error(transition.rules(), problem.time.step / std::max(finer / 2, 1)) +
      jumps_.at(gap / substeps);
  if (of_noise > 1) return {of_noise, of_noise};
  const std::vector<State> coarse = ends(stepping);
  // A forcing whose period fits both steps would look constant to both.
  const bool timed = transition.is_timed(forecast_.path);
  const std::vector<State> fine =
      ends(stepping.with(stepping.scheme, timed ? std::max(finer + 1, kFewestInTime) : finer));
  if (!is_finite(fine.front()) || !is_finite(coarse.front())) return {NAN, NAN};
  // Richardson's factor. Long steps may not yet show an order above two.
  const double extrapolation = transition.rules().order == 1 ? 2 : 4.0 / 3;
  double per_gap = of_noise;
  std::vector<double> lasting(diffusivities_.size());
  for (std::size_t i = 0; i < lasting.size(); ++i) {
    const StepError own = drift_error(i, coarse, fine, substeps);
    per_gap = std::max(per_gap, extrapolation * own.per_gap);
    lasting[i] = std::max(of_noise, extrapolation * own.lasting);
  }
  const bool is_ring = problem.traits().ring_period > 0;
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
