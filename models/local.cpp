#include "models/local.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <array>
#include <cmath>
#include "models/domain.hpp"

namespace ddf {

namespace {

/// Calls use(outputs) of a program of the state. A small model's slots are on the stack, since
/// allocating them would cost an extended Kalman filter more than the arithmetic does.
template <class Use>
auto with_outputs(const Program& program, std::span<const double> context,
                  std::span<const double> x, const Use& use) {
  std::array<double, 64> small;
  std::vector<double> large(program.slots > std::ssize(small) ? program.slots : 0);
  const std::span<double> slots = large.empty() ? std::span<double>(small) : large;
  std::ranges::copy(x, slots.begin());
  return use(program.run_in(slots, program.uniforms(context)));
}

}  // namespace

SparseMatrix SparseProgram::entries(std::span<const double> context,
                                    std::span<const double> x) const {
  SparseMatrix all(places.size());
  with_outputs(values, context, x, [&](std::span<const double> numbers) {
    for (std::size_t k = 0; k < all.size(); ++k)
      all[k] = {places[k].first, places[k].second, numbers[k]};
  });
  return all;
}

Matrix SparseProgram::dense(std::span<const double> context, std::span<const double> x,
                            Index rows) const {
  Matrix result(rows, std::ssize(x));
  with_outputs(values, context, x, [&](std::span<const double> numbers) {
    for (std::size_t k = 0; k < numbers.size(); ++k)
      result(places[k].first, places[k].second) = numbers[k];
  });
  return result;
}

void LocalModel::check_motion(State x, std::span<const double> normals) const {
  check_domain(problem_, model_.of_motion, context_, x, normals);
}

void LocalModel::check_sensors(State x, std::span<const double> observations) const {
  if (!model_.of_sensors.can_fail()) return;
  const ModelText& text = model_.text;
  for (std::size_t j = 0; j < std::min(model_.laws.size(), observations.size()); ++j) {
    const double value = text.frame.observations.to_user(observations[j], j);
    const std::string_view values = why_impossible(model_.laws[j].kind, value);
    if (values.empty() || std::isnan(value)) continue;
    throw InputError(
        fmt::format("at {} = {} the observation {} = {} is impossible: {} gives only {}; correct "
                    "it, list it in observation.missing, or choose another law",
                    problem_.time.column, context_[kTimeEntry], problem_.observation_names[j],
                    value, text.law.formula(static_cast<int>(j)).describe(), values));
  }
  std::vector<double> filled(observations.begin(), observations.end());
  filled.resize(model_.observed, NAN);
  // Kalman's update has only the means of laws, and so any value that they allow will do.
  for (std::size_t j = observations.size(); j < model_.laws.size(); ++j)
    filled[j] = why_impossible(model_.laws[j].kind, 1).empty() ? 1 : 0.5;
  check_domain(problem_, model_.of_sensors, context_, x, filled,
               model_.traits.gaussian_sensors() ? 0 : -HUGE_VAL);
}

Matrix LocalModel::drift(State x) const {
  Matrix value = with_outputs(model_.drift, context_, x, Matrix::column);
  if (!value.is_finite()) check_motion(x);
  return value;
}

Linearization LocalModel::linearize_drift(State x) const {
  return {drift(x), model_.drift_jacobian.dense(context_, x, model_.states)};
}

Matrix LocalModel::diffusivity(State x) const {
  check_motion(x);
  return model_.diffusivity.dense(context_, x, model_.states);
}

std::vector<double> LocalModel::diffusivities(State x) const {
  std::vector<double> diagonal(x.size());
  for (const auto& [row, column, value] : model_.diffusivity.entries(context_, x)) {
    if (row == column) diagonal[row] = value;
  }
  return diagonal;
}

Matrix LocalModel::observation(State x) const {
  Matrix value = with_outputs(model_.observe, context_, x, Matrix::column);
  if (!value.is_finite()) check_sensors(x);
  return value;
}

Linearization LocalModel::linearize_observation(State x) const {
  return {observation(x), model_.observation_jacobian.dense(context_, x, model_.observed)};
}

SparseMatrix LocalModel::observation_slopes(State x) const {
  SparseMatrix slopes = model_.observation_jacobian.entries(context_, x);
  std::erase_if(slopes, [](const SparseEntry& entry) { return entry.value == 0; });
  return slopes;
}

std::vector<double> LocalModel::observation_variances(State x, std::span<const double> sd) const {
  std::vector<double> variances(model_.observed);
  for (const auto& [sensor, state, slope] : model_.observation_jacobian.entries(context_, x))
    variances[sensor] += std::pow(slope * sd[state], 2);
  return variances;
}

std::vector<double> LocalModel::noise_variances(State x) const {
  if (model_.variance.outputs == 0) return problem_.noise.diagonal_entries();
  std::vector<double> variances = model_.variance(context_, x);
  if (!std::ranges::all_of(variances, [](double value) { return value >= 0 && value < HUGE_VAL; }))
    check_sensors(x);
  return variances;
}

CovarianceMatrix LocalModel::noise(State x) const {
  return model_.variance.outputs == 0 ? problem_.noise
                                      : CovarianceMatrix::diagonal(noise_variances(x));
}

double LocalModel::log_likelihood(State x, std::span<const double> observations) const {
  const double value = -model_.energy(context_, x, observations).front();
  if (!std::isfinite(value)) check_sensors(x, observations);
  return value;
}

}  // namespace ddf
