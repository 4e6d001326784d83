#include "host/methods/familiar_range.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>
#include <numbers>

#include "host/simulation/sequences.hpp"
#include "host/simulation/steps.hpp"
#include "models/stepping/host_run.hpp"

namespace ddf {
namespace {

constexpr double kRareSequences = 1e4;
/// The roughness of normally distributed changes practically never passes this.
constexpr double kNormalRoughness = 2.5;
constexpr Index kSimulatedValues = 1 << 18;
constexpr Index kSimulatedInputs = 1 << 13;

/// The deviations that one of so many normal numbers passes, on either side.
double extreme_deviations(double count) {
  return std::sqrt(2 * std::log(count) - std::log(std::numbers::pi * std::log(count)));
}

}  // namespace

FamiliarRange::FamiliarRange(const TrainedModel& model)
    : model_(model),
      problem_(model.config.stated()),
      sensors_(std::ssize(model.climatology.jumps)),
      steps_(std::ssize(model.climatology.observations.mean) / sensors_),
      normal_limit_(extreme_deviations(kRareSequences * problem_.time.count * problem_.observed())),
      inputs_(problem_.inputs.in_rows(), {HUGE_VAL, -HUGE_VAL}) {
  if (inputs_.empty()) return;
  const Problem brief = with_time_count(problem_, static_cast<int>(steps_));
  for (Index sample = 0; sample * steps_ < kSimulatedInputs; ++sample) {
    const InputPath path = simulated_inputs(brief, {{}, Purpose::kCheck, Purpose::kCheck}, sample);
    for (const double time : brief.time.times()) {
      const Context context = path.at(time);
      for (std::size_t j = 0; j < inputs_.size(); ++j) {
        const double value = context[kFirstInputEntry + j];
        inputs_[j] = {std::min(inputs_[j].least, value), std::max(inputs_[j].most, value)};
      }
    }
  }
}

double FamiliarRange::level(const Row& row, int sensor) const {
  const Spreads& usual = model_.climatology.observations;
  const Index at = std::min(row.step, steps_ - 1) * sensors_ + sensor % sensors_;
  const double value = wrapped(row.observations[sensor], problem_.traits().period(sensor));
  return (model_.config.problem.frame().observations.from_user(value, sensor) - usual.mean[at]) /
         usual.sd[at];
}

double FamiliarRange::jump(const Row& row, int sensor) const {
  if (row.before.empty()) return 0;
  const double usual = model_.climatology.jumps[sensor % sensors_] *
                       model_.config.problem.frame().observations.unit_of(sensor);
  const double change = row.observations[sensor] - row.before[sensor];
  return usual > 0 ? std::abs(wrapped(change, problem_.traits().period(sensor))) / usual : 0;
}

double FamiliarRange::roughness_after(const Row& row, double before) const {
  constexpr double kMemory = 24;
  double sum = kMemory * before;
  double count = kMemory;
  for (int j = 0; j < std::ssize(row.before); ++j) {
    const double size = jump(row, j);
    if (std::isnan(size)) continue;
    sum += size * size;
    ++count;
  }
  return sum / count;
}

FamiliarRange::Extremes FamiliarRange::simulate_extremes(Backend& backend) const {
  const Problem brief = with_time_count(problem_, static_cast<int>(steps_));
  const Index m = brief.observed();
  const Index count = ceil_div(kSimulatedValues, steps_ * std::max<Index>(m, brief.states()));
  const Truth truth{~model_.config.settings.seed.value, Audience::kUser,
                    training_stepping(model_.config, 32)};
  Extremes seen;
  for (const Sequence& sequence : simulate(backend, brief, truth, {0, count})) {
    for (Row row; row.step < steps_; ++row.step, row.before = row.observations) {
      row.observations = std::span(sequence.observations).subspan(row.step * m, m);
      row.roughness = roughness_after(row, row.roughness);
      for (int j = 0; j < m; ++j) {
        seen = {std::max(seen.below, -level(row, j)), std::max(seen.above, level(row, j)),
                std::max(seen.jump, jump(row, j)), std::max(seen.roughness, row.roughness)};
      }
    }
  }
  const double factor = normal_limit_ / extreme_deviations(static_cast<double>(count * steps_ * m));
  return {factor * seen.below, factor * seen.above, factor * seen.jump,
          factor * factor * seen.roughness};
}

const FamiliarRange::Extremes& FamiliarRange::simulated_extremes(Backend& backend) const {
  std::call_once(simulated_, [&] {
    try {
      extremes_ = simulate_extremes(backend);
    } catch (const BlowUp&) {
      return;  // Some rare run has left the model's domain, so the normal law must decide.
    }
  });
  return extremes_;
}

std::optional<std::string> FamiliarRange::objection(Backend& backend, const Row& row) const {
  if (auto text = far_input(row)) return text;
  if (auto text = far_observation(backend, row)) return text;
  if (row.roughness <= kNormalRoughness || row.roughness <= simulated_extremes(backend).roughness)
    return std::nullopt;
  return fmt::format(
      "the observations have lately changed {:.2g} times as much from row to row as usual, which "
      "is outside what the filter was trained on",
      std::sqrt(row.roughness));
}

std::optional<std::string> FamiliarRange::far_observation(Backend& backend, const Row& row) const {
  const bool is_normal = problem_.is_linear_gaussian() && inputs_.empty();
  for (int j = 0; j < problem_.observed(); ++j) {
    const double z = level(row, j);
    if (std::abs(z) > normal_limit_ && (is_normal || z > simulated_extremes(backend).above ||
                                        -z > simulated_extremes(backend).below)) {
      return fmt::format(
          "{} = {} is far outside what the filter was trained on, {:.4g} deviations from its mean "
          "there",
          problem_.observation_names[j], row.observations[j], std::round(10 * std::abs(z)) / 10);
    }
    // Gaussian sensors are held against the model's own prediction instead, which is sharper.
    if (!problem_.traits().gaussian_sensors() && jump(row, j) > normal_limit_ &&
        jump(row, j) > simulated_extremes(backend).jump) {
      return fmt::format("{} jumps from {} to {}, which is outside what the filter was trained on",
                         problem_.observation_names[j], row.before[j], row.observations[j]);
    }
  }
  return std::nullopt;
}

std::optional<std::string> FamiliarRange::far_input(const Row& row) const {
  for (std::size_t j = 0; j < inputs_.size(); ++j) {
    const auto [least, most] = inputs_[j];
    const double margin = 0.2 * (most - least) + 1e-6 * std::abs(most);
    if (row.inputs[j] >= least - margin && row.inputs[j] <= most + margin) continue;
    return fmt::format(
        "the input {} = {} is far outside what the filter was trained on, where inputs.draw gave "
        "{:.4g} to {:.4g}",
        problem_.inputs.names[j], row.inputs[j], least, most);
  }
  return std::nullopt;
}

}  // namespace ddf
