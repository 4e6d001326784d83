// A model at one state, in double, for the filters that run on the host. Where a user's formula has
// no value, these throw a DomainError.
#pragma once

#include <span>

#include "core/matrix.hpp"
#include "models/dynamics.hpp"

namespace ddf {

/// A function's value, as a column, and its Jacobian.
struct Linearization {
  Matrix value, jacobian;
};

Linearization linearize_drift(const Dynamics& dynamics, std::span<const double> x);
Linearization linearize_observation(const Dynamics& dynamics, std::span<const double> x);

/// μ(x) as a column.
Matrix drift_at(const Dynamics& dynamics, std::span<const double> x);
/// h(x) as a column.
Matrix observation_at(const Dynamics& dynamics, std::span<const double> x);
/// a(x) = σσᵀ.
Matrix diffusivity_at(const Dynamics& dynamics, std::span<const double> x);

/// log L(o, x) of a likelihood that is not Gaussian. Observations are NaN where missing.
double log_likelihood_at(const Dynamics& dynamics, std::span<const double> x,
                         std::span<const double> observations);

/// step · |μ(x + δ) − μ(x)| / |δ|, for a δ of the given sizes or else a small one. Euler's scheme
/// damps a decaying mode only below kUnstableGain, and past kRunawayGain it is on its way to
/// overflow.
double euler_gain(const Dynamics& dynamics, double step, std::span<const double> x,
                  std::span<const double> sizes = {});
constexpr double kUnstableGain = 2;
constexpr double kRunawayGain = 10;

/// μ and a of a one-dimensional model, each with two derivatives.
struct ScalarCoefficients {
  Jet<double> drift, diffusivity;
};

ScalarCoefficients scalar_coefficients(const Dynamics& dynamics, double x);

}  // namespace ddf
