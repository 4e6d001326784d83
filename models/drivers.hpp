// The drivers f and f_log, split into terms that a path supplies and terms that a network does:
//
//   f(x, u, w)  = (div a − 2μ)·w + c u        f_log(x, w) = −½ |σᵀw|² + (div a − 2μ)·w − c
//
// Paths do not depend on the networks, so the path kernels fold everything that multiplies w into
// one `slope`, and the residual kernels need not know the model.
#pragma once

#include <cmath>

#include "models/sde.hpp"

namespace ddf {

/// Networks always give an energy, −log p. The scale says which of the two the loss compares.
enum class Scale { kDensity, kLog };

enum class PathKind {
  kAuxiliary,  ///< The paper's BSDE: w is taken at a step's left end, φ at the path's start.
  kSignal,     ///< Itô's formula backwards: w at a step's right end, φ at the path's end.
  kSplitting,  ///< Deep splitting: w is the previous network's gradient at the right end.
};

/// Whether the coefficients of step n are those at X(n + 1) rather than X(n).
DDF_HD bool uses_right_end(PathKind kind) { return kind != PathKind::kAuxiliary; }

/// What multiplies wᵢ in one step. `noise` is (σ(Xₙ) ΔWₙ)ᵢ.
DDF_HD float path_slope(PathKind kind, const ForwardCoefficients<float>& at, float noise,
                        float step) {
  if (kind == PathKind::kSignal) return noise + step * at.divergence;
  const float advection = step * (2 * at.drift - at.divergence);
  return kind == PathKind::kSplitting ? advection : noise + advection;
}

/// One BSDE step:  Y ← Y · growth(c) + shift(c) + Σᵢ gain(wᵢ).
struct BsdeStep {
  float quadratic;  ///< The factor of ½ |σᵀw|² + c: ±τ on the log scale, else zero.
  float reaction;   ///< The factor of c Y: ∓τ on the density scale, else zero.

  DDF_HD BsdeStep(Scale scale, PathKind kind, float step) {
    const float signed_step = kind == PathKind::kSignal ? -step : step;
    quadratic = scale == Scale::kLog ? signed_step : 0;
    reaction = scale == Scale::kLog ? 0 : -signed_step;
  }

  DDF_HD float growth(float potential) const { return 1 + reaction * potential; }
  DDF_HD float shift(float potential) const { return quadratic * potential; }
  /// `pull` is (a w)ᵢ, so that Σᵢ wᵢ pullᵢ = |σᵀw|².
  DDF_HD float gain(float w, float slope, float pull) const {
    return w * (slope + 0.5F * quadratic * pull);
  }
  /// Of the sum of the gains, in wᵢ.
  DDF_HD float gain_derivative(float slope, float pull) const { return slope + quadratic * pull; }
};

/// An energy as the loss sees it, and the derivative of that.
DDF_HD float on_scale(Scale scale, float energy) {
  return scale == Scale::kLog ? energy : std::exp(-energy);
}
DDF_HD float on_scale_derivative(Scale scale, float energy) {
  return scale == Scale::kLog ? 1 : -std::exp(-energy);
}

/// The splitting label g + τ f(g, ∇g), or its log form, from the energy of g. `gains` is
/// Σᵢ BsdeStep::gain of the energy's gradient.
DDF_HD float splitting_label(Scale scale, float step, float energy, float gains, float potential) {
  const float change = gains + step * potential;
  return scale == Scale::kLog ? energy - change : std::exp(-energy) * (1 + change);
}

}  // namespace ddf
