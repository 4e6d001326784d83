// What follows from a model's drift, diffusion and observation function: the Euler–Maruyama step
// and, by dual numbers, every derivative that a filter needs.
#pragma once

#include <cstdint>

#include "models/state.hpp"

namespace ddf {

/// One draw gives a component its Brownian increments for this many consecutive substeps, so a
/// one-dimensional model wastes nothing and a GPU thread keeps its own in registers.
constexpr int kSubstepsPerDraw = 4;

DDF_HD std::uint32_t increment_draw(int substep, int channel, int channels) {
  return static_cast<std::uint32_t>(substep / kSubstepsPerDraw * channels + channel);
}

/// Component i of σ(x) ΔW.
template <class Model, class State>
DDF_HD float noise_term(const Model& model, const State& x, int i, float increment) {
  return model.diffusion(x, i) * increment;
}

template <class T>
DDF_HD T euler_sum(T state, T drift, T step, T noise) {
  return state + (drift * step + noise);
}

/// Component i of the next state.
template <class Model, class State>
DDF_HD float euler_step(const Model& model, const State& x, int i, float step, float increment) {
  return euler_sum(x[i], model.drift(x, i), step, noise_term(model, x, i, increment));
}

/// Unlike fmin and fmax this keeps a NaN, so that a blow-up is seen.
template <class T>
DDF_HD T clamp_state(T value, T limit) {
  const T capped = value > limit ? limit : value;
  return capped < -limit ? -limit : capped;
}

/// ∂μᵢ/∂xⱼ.
template <class Model, class State>
DDF_HD ScalarOf<State> drift_derivative(const Model& model, const State& x, int i, int j) {
  return model.drift(AlongAxis<State>{x, j}, i).first;
}

/// ∂hᵢ/∂xⱼ.
template <class Model, class State>
DDF_HD ScalarOf<State> observation_derivative(const Model& model, const State& x, int i, int j) {
  return model.observe(AlongAxis<State>{x, j}, i).first;
}

/// Component i of the coefficients of the Fokker–Planck equation, with a = σσᵀ.
template <class T>
struct ForwardCoefficients {
  T drift;
  T diffusion;
  T divergence;  ///< (div a)ᵢ
  T potential;   ///< ½ ∂ᵢ²aᵢᵢ − ∂ᵢμᵢ; its sum over i is c.
};

template <class Model, class State>
DDF_HD ForwardCoefficients<ScalarOf<State>> forward_coefficients(const Model& model, const State& x,
                                                                 int i) {
  const AlongAxis<State> along{x, i};
  const auto drift = model.drift(along, i);
  const auto diffusion = model.diffusion(along, i);
  const auto a = diffusion * diffusion;
  return {drift.value, diffusion.value, a.first, a.second / 2 - drift.first};
}

}  // namespace ddf
