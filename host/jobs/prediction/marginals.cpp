#include "host/jobs/prediction/marginals.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>
#include <numbers>

#include "baselines/gaussian/covariance_root.hpp"
#include "baselines/gaussian/gaussian.hpp"
#include "core/base/layout.hpp"
#include "core/base/normal.hpp"
#include "models/domain.hpp"
#include "models/local.hpp"

namespace ddf {
namespace {

using Components = std::vector<Marginal::Component>;

/// The standard deviation of component i, which is infinite if a diffuse direction involves it.
double deviation(const Matrix& covariance, const Matrix& diffuse, Index i) {
  for (Index k = 0; k < diffuse.columns(); ++k) {
    if (diffuse(i, k) != 0) return HUGE_VAL;
  }
  return std::sqrt(std::abs(covariance(i, i)));
}

/// Draws from a Gaussian in pairs on either side of its mean, which makes every odd moment exact.
Particles paired_draws(const Particles& gaussian, const Stream& stream, Index pairs) {
  const Index d = gaussian.points.columns();
  const Matrix offsets = nearest_factor(gaussian.covariance) * standard_normals(stream, d, pairs);
  const Matrix centres = repeat_column(gaussian.point(0), pairs);
  Matrix points(2 * pairs, d);
  points.set_block(0, 0, (centres + offsets).transposed());
  points.set_block(pairs, 0, (centres - offsets).transposed());
  return {points};
}

std::vector<Components> through_linear_sensors(const LocalModel& model, const Particles& gaussian) {
  const auto [expected, sensor] = model.linearize_observation(gaussian.point(0));
  const Matrix covariance =
      congruence(sensor, gaussian.covariance) + model.noise(gaussian.point(0));
  const Matrix diffuse =
      gaussian.is_diffuse() ? product_with_zeros(sensor, gaussian.diffuse) : Matrix();
  std::vector<Components> sensors(expected.rows());
  for (Index j = 0; j < expected.rows(); ++j)
    sensors[j] = {{1, expected(j, 0), deviation(covariance, diffuse, j)}};
  return sensors;
}

std::vector<Components> through_gaussian_sensors(const LocalModel& model, int observed,
                                                 const Particles& particles) {
  std::vector<Components> sensors(observed);
  for (Index s = 0; s < particles.points.rows(); ++s) {
    if (particles.weight(s) == 0) continue;
    const Matrix expected = model.observation(particles.point(s));
    const std::vector<double> variances = model.noise_variances(particles.point(s));
    for (int j = 0; j < observed; ++j)
      sensors[j].push_back({particles.weight(s), expected(j, 0), std::sqrt(variances[j])});
  }
  return sensors;
}

/// Simulates observations by the problem's `draw`, several from each member of a small ensemble.
std::vector<Components> through_own_draws(const Problem& problem, const Context& context,
                                          const Particles& particles, const Stream& stream,
                                          Index draws) {
  const Formulas& formulas = *problem.formulas;
  const Index members = particles.points.rows();
  const std::vector<double> uniforms = formulas.draw.uniforms(context);
  std::vector<Components> sensors(formulas.observed);
  for (Index draw = 0; draw < round_up(draws, members); ++draw) {
    const Index s = draw % members;
    if (particles.weight(s) == 0) continue;
    std::vector<double> more(formulas.observed);
    for (int n = 0; n < formulas.normals; ++n)
      more.push_back(normal_at(stream, static_cast<std::uint32_t>(draw), n));
    const std::vector<double> drawn = formulas.draw.run(uniforms, particles.point(s), more);
    if (!Matrix::column(drawn).is_finite())
      check_domain(problem, formulas.of_draws, context, particles.point(s), more);
    for (int j = 0; j < formulas.observed; ++j)
      sensors[j].push_back({particles.weight(s), drawn[j], 0});
  }
  return sensors;
}

/// Shifts angles by whole periods so that they lie within half a period of their mean direction.
void unwrap(Components& angles, double period) {
  const double scale = 2 * std::numbers::pi / period;
  double sine = 0;
  double cosine = 0;
  for (const Marginal::Component& angle : angles) {
    sine += angle.weight * std::sin(scale * angle.mean);
    cosine += angle.weight * std::cos(scale * angle.mean);
  }
  const double direction = std::atan2(sine, cosine) / scale;
  for (Marginal::Component& angle : angles)
    angle.mean = direction + wrapped(angle.mean - direction, period);
  const double mean = Marginal(angles).mean();
  for (Marginal::Component& angle : angles) angle.mean += wrapped(mean, period) - mean;
}

std::vector<Components> through_sensors(const Problem& problem, const Context& context,
                                        const Particles& particles, Stream stream, Index draws) {
  const LocalModel model(problem, context);
  if (particles.is_gaussian()) {
    if (problem.traits().linear_sensors) return through_linear_sensors(model, particles);
    const Particles points = paired_draws(particles, stream, draws / 2);
    ++stream.step;
    return through_sensors(problem, context, points, stream, draws);
  }
  if (problem.traits().gaussian_sensors())
    return through_gaussian_sensors(model, problem.observed(), particles);
  return through_own_draws(problem, context, particles, stream, draws);
}

}  // namespace

void check_levels(std::span<const double> levels) {
  for (const double level : levels) {
    if (!(level > 0) || level >= 1) {
      throw InputError(fmt::format(
          "a quantile is given by a probability between 0 and 1, such as 0.95, not {}", level));
    }
    if (std::ranges::count(levels, level) > 1)
      throw InputError(fmt::format("the quantile {} is asked for twice", level));
  }
}

std::vector<double> state_quantiles(const Particles& particles, std::span<const double> levels) {
  const Index d = particles.points.columns();
  std::vector<double> by_state;
  for (Index i = 0; i < d && !levels.empty(); ++i) {
    const double sd =
        particles.is_gaussian() ? deviation(particles.covariance, particles.diffuse, i) : 0;
    Components values(particles.points.rows());
    for (Index s = 0; s < std::ssize(values); ++s)
      values[s] = {particles.weight(s), particles.points(s, i), sd};
    append(by_state, Marginal(std::move(values)).quantiles(levels));
  }
  return transpose_as<double>(by_state, d);
}

bool can_predict_observations(const Problem& problem) {
  return problem.traits().gaussian_sensors() || problem.formulas->draw.outputs > 0;
}

std::vector<Marginal> predict_observations(const Problem& problem, const Context& context,
                                           const Particles& particles, const Stream& stream,
                                           Index draws) {
  std::vector<Components> sensors;
  try {
    sensors = through_sensors(problem, context, particles, stream, draws);
  } catch (const DomainError& error) {
    throw error.at(problem, context[kTimeEntry]);
  }
  std::vector<Marginal> marginals;
  for (int j = 0; j < problem.observed(); ++j) {
    if (problem.traits().period(j) > 0) unwrap(sensors[j], problem.traits().period(j));
    const double sd = marginals.emplace_back(std::move(sensors[j])).sd();
    if (std::isfinite(sd) || (std::isinf(sd) && particles.is_diffuse())) continue;
    throw BlowUp(fmt::format("at {} = {} the prediction of {} is not finite", problem.time.column,
                             context[kTimeEntry], problem.observation_names[j]));
  }
  return marginals;
}

std::pair<double, double> law_probabilities(const Problem& problem, const Context& context,
                                            const Particles& particles, const Stream& stream,
                                            int sensor, double value) {
  constexpr Index kPairs = 1024;
  if (particles.is_gaussian()) {
    return law_probabilities(problem, context, paired_draws(particles, stream, kPairs), stream,
                             sensor, value);
  }
  const auto& [kind, program] = problem.formulas->laws[sensor];
  const std::vector<double> uniforms = program.uniforms(context);
  double below = 0;
  double up_to = 0;
  double total = 0;
  for (Index s = 0; s < particles.points.rows(); ++s) {
    const double weight = particles.weight(s);
    if (weight == 0) continue;
    const std::vector<double> arguments = program.run(uniforms, particles.point(s));
    below += weight * law_probability(kind, arguments, std::nextafter(value, -HUGE_VAL));
    up_to += weight * law_probability(kind, arguments, value);
    total += weight;
  }
  return {below / total, up_to / total};
}

Estimate summarize(const std::vector<Marginal>& marginals, std::span<const double> levels) {
  Estimate summary;
  for (const Marginal& marginal : marginals) {
    summary.mean.push_back(marginal.mean());
    summary.sd.push_back(marginal.sd());
    append(summary.quantiles, marginal.quantiles(levels));
  }
  summary.quantiles = transpose_as<double>(summary.quantiles, std::ssize(marginals));
  return summary;
}

}  // namespace ddf
