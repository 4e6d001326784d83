#include "models/local.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>
#include <span>
#include <utility>
#include <vector>
#include "models/domain.hpp"
#include "models/sde.hpp"

namespace ddf {

void LocalModel::check_motion(State x, std::span<const double> normals) const {
  check_domain(problem_, model_.of_motion, context_, x, normals);
}

void LocalModel::check_sensors(State x, std::span<const double> observations) const {
  if (!can_fail(problem_, model_.of_sensors)) return;
  const ModelText& text = model_.text;
  for (std::size_t j = 0; j < std::min(model_.laws.size(), observations.size()); ++j) {
    const double value = text.frame.observations.to_user(observations[j], j);
    const std::string_view values = why_impossible(model_.laws[j].kind, value);
    if (values.empty() || std::isnan(value)) continue;
    throw InputError(
        fmt::format("at {} = {} the observation {} = {} is impossible: {} gives only {}; correct "
                    "it, list it in "
                    "observation.missing, or choose another law",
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
  Matrix value =
      is_compiled() ? Matrix(model_.states, 1) : Matrix::column(model_.drift(context_, x));
  visit_compiled(problem_.dynamics, [&](const auto& model) {
    for (int i = 0; i < model_.states; ++i) value(i, 0) = model.drift(x, i);
  });
  if (!value.is_finite()) check_motion(x);
  return value;
}

Linearization LocalModel::linearize_drift(State x) const {
  const int d = model_.states;
  Matrix jacobian = is_compiled() ? Matrix(d, d) : model_.drift_jacobian(context_, x, d, d);
  visit_compiled(problem_.dynamics, [&](const auto& model) {
    for (const auto& [i, j] : model_.drift_jacobian.places)
      jacobian(i, j) = drift_derivative(model, x, i, j);
  });
  return {drift(x), std::move(jacobian)};
}

Matrix LocalModel::diffusivity(State x) const {
  check_motion(x);
  return model_.diffusivity(context_, x, model_.states, model_.states);
}

std::vector<double> LocalModel::diffusivities(State x) const {
  const std::vector<double> entries = model_.diffusivity.values(context_, x);
  std::vector<double> diagonal(x.size());
  for (std::size_t k = 0; k < entries.size(); ++k) {
    const auto [row, column] = model_.diffusivity.places[k];
    if (row == column) diagonal[row] = entries[k];
  }
  return diagonal;
}

ScalarCoefficients LocalModel::scalar_coefficients(double x) const {
  if (!is_compiled()) {
    check_motion({&x, 1});
    const std::vector<double> values = model_.curves(context_, {&x, 1});
    // A root has a value at the end of its domain, but no slope.
    const auto slope = [&](int k) { return std::isfinite(values[k]) ? values[k] : 0; };
    return {{values[0], slope(1), slope(2)}, {values[3], slope(4), slope(5)}};
  }
  // With a stride of zero, the larger models in the variant also stay within x.
  const AlongAxis<Column<double>> along{{&x, 0}, 0};
  ScalarCoefficients result{0, 0};
  visit_compiled(problem_.dynamics, [&](const auto& model) {
    const Jet<double> sigma = model.diffusion(along, 0);
    result = {model.drift(along, 0), sigma * sigma};
  });
  return result;
}

Matrix LocalModel::observation(State x) const {
  Matrix value = Matrix::column(model_.observe(context_, x));
  if (!value.is_finite()) check_sensors(x);
  return value;
}

Linearization LocalModel::linearize_observation(State x) const {
  return {observation(x), model_.observation_jacobian(context_, x, model_.observed, model_.states)};
}

SparseMatrix LocalModel::observation_slopes(State x) const {
  const std::vector<double> values = model_.observation_jacobian.values(context_, x);
  SparseMatrix slopes;
  for (std::size_t k = 0; k < values.size(); ++k) {
    const auto [sensor, state] = model_.observation_jacobian.places[k];
    if (values[k] != 0) slopes.push_back({sensor, state, values[k]});
  }
  return slopes;
}

std::vector<double> LocalModel::observation_variances(State x, std::span<const double> sd) const {
  const std::vector<double> slopes = model_.observation_jacobian.values(context_, x);
  std::vector<double> variances(model_.observed);
  for (std::size_t k = 0; k < slopes.size(); ++k) {
    const auto [sensor, state] = model_.observation_jacobian.places[k];
    variances[sensor] += std::pow(slopes[k] * sd[state], 2);
  }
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
