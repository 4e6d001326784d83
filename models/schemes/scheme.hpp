// All that the rest of the program asks of a time scheme. Each other file of this folder fills in
// the rules of one scheme, and models/step_program.hpp lists them.
#pragma once

#include <functional>
#include <optional>
#include "models/local.hpp"
#include "models/step_program.hpp"

namespace ddf {

class StepBuilder;

/// A substep of a Gaussian, for the extended Kalman filter. The covariance P becomes
/// flow (P + before) flowᵀ + after, which is positive at any step size. `before` may be empty.
struct LinearizedStep {
  Matrix mean, flow, before, after;

  /// The covariance after the substep, of a state that was known exactly before it.
  Matrix noise() const { return before.rows() > 0 ? congruence(flow, before) + after : after; }
};

/// Gives the model at a share of the substep, from 0 to 1. It is valid until the next call.
using ModelAt = std::function<const LocalModel&(double share)>;

/// The model's rates near a density, each multiplied by the step h.
struct StepRates {
  double stiffness = 0;  ///< The spectral radius of the drift's Jacobian.
  double decay = 0;      ///< The rate λ of the fastest mode that decays. It is positive.
  double feedback = 0;   ///< σ′², at which noise that depends on the state feeds on itself.
  /// The rate at which one state integrates another's noise, as a position does a velocity's, and
  /// the largest share of a state's variance that arrives so. The share is not multiplied by h.
  double integration = 0, integrated_share = 0;
};

struct SchemeRules {
  enum class Use {
    kInternal,   ///< Only the program's own code asks for it.
    kByName,     ///< time.scheme may name it.
    kCandidate,  ///< The automatic choice also tries it where its first steps are too coarse.
  };

  const char* name;
  Use use = Use::kInternal;
  int order = 1;    ///< Of convergence, on a model without noise.
  double cost = 1;  ///< Of a substep, where Euler's costs 1.
  /// A mode that decays at the rate λ is stable while λh is below this.
  double stability_limit = 2;
  /// Whether it integrates the drift's linear part exactly, so that only the rest must be stable.
  bool solves_linear_part = false;
  /// The scheme that stands in for it where the noise depends on the state.
  std::optional<TimeScheme> unless_additive;

  /// Forms a substep from the model's terms. The back ends find a ring by the symmetry of that
  /// code, so it must form the terms of all sites in the same order.
  StepProgram (*build)(StepBuilder& step) = nullptr;
  LinearizedStep (*linearize)(const ModelAt& at, const Matrix& mean, double h) = nullptr;
  /// The relative error that stable steps leave in the standard deviation of a state.
  double (*noise_error)(const StepRates& rates) = nullptr;
};

const SchemeRules& rules_of(TimeScheme scheme);
/// The rules that a model with these traits gets when it asks for the scheme.
const SchemeRules& rules_of(TimeScheme scheme, const ModelTraits& traits);

inline const char* scheme_name(TimeScheme scheme) { return rules_of(scheme).name; }

#define DDF_DECLARATION(enumerator, rules) SchemeRules rules();
DDF_TIME_SCHEMES(DDF_DECLARATION)
#undef DDF_DECLARATION

/// I + factor · a, in the memory of `a`.
inline Matrix near_identity(double factor, Matrix a) {
  a = factor * std::move(a);
  for (Index i = 0; i < a.rows(); ++i) a(i, i) += 1;
  return a;
}

}  // namespace ddf
