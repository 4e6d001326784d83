// A model's functions and their derivatives at one time, in double, for filters on the host.
#pragma once

#include <span>
#include <utility>
#include <vector>
#include "models/problem.hpp"

namespace ddf {

/// A function's value, as a column, and its Jacobian.
struct Linearization {
  Matrix value, jacobian;
};

/// Where a formula has no value at a state, its methods throw a DomainError. For a map, the drift
/// is the next state and the diffusivity its covariance.
class LocalModel {
 public:
  using State = std::span<const double>;

  /// The problem must outlive it.
  LocalModel(const Problem& problem, Context context)
      : problem_(problem), model_(*problem.formulas), context_(std::move(context)) {}

  const Context& context() const { return context_; }

  /// μ(x) as a column.
  Matrix drift(State x) const;
  Linearization linearize_drift(State x) const;
  /// a(x) = σσᵀ.
  Matrix diffusivity(State x) const;
  /// The diagonal of a(x), in time linear in d. It does not check the domain.
  std::vector<double> diffusivities(State x) const;

  /// h(x) as a column.
  Matrix observation(State x) const;
  Linearization linearize_observation(State x) const;
  /// The entries of the Jacobian of h that are not zero, row by row.
  SparseMatrix observation_slopes(State x) const;
  /// The variance of each h(x) for independent states with these deviations, to first order.
  std::vector<double> observation_variances(State x, std::span<const double> sd) const;
  /// The covariance R of the observation noise, and its diagonal.
  CovarianceMatrix noise(State x) const;
  std::vector<double> noise_variances(State x) const;
  /// log L(o, x), where ModelTraits::needs_energy. Observations are NaN where missing.
  double log_likelihood(State x, std::span<const double> observations) const;

  /// These compute nothing, and only throw. `normals` are the random numbers of a map's step.
  void check_motion(State x, std::span<const double> normals = {}) const;
  void check_sensors(State x, std::span<const double> observations = {}) const;

 private:
  const Problem& problem_;
  const Formulas& model_;
  Context context_;
};

}  // namespace ddf
