// What the host and both back ends must do alike in a substep: the order of its random numbers,
// the sum of Euler's scheme and the clamp.
#pragma once

#include <cstdint>

#include "core/base/portable.hpp"

namespace ddf {

/// One draw of four numbers gives a channel its Brownian increments for this many consecutive
/// substeps, so a one-dimensional model wastes nothing and a GPU thread keeps its own in registers.
constexpr int kSubstepsPerDraw = 4;

/// The number of the draw, within a sample's stream, that holds a channel's increment.
DDF_HD std::uint32_t increment_draw(int substep, int channel, int channels) {
  return static_cast<std::uint32_t>(substep / kSubstepsPerDraw * channels + channel);
}

template <class T>
DDF_HD T euler_sum(T state, T drift, T step, T noise) {
  return state + (drift * step + noise);
}

/// Unlike fmin and fmax this keeps a NaN, so that a blow-up is seen.
template <class T>
DDF_HD T clamp_state(T value, T limit) {
  const T capped = value > limit ? limit : value;
  return capped < -limit ? -limit : capped;
}

/// Component i of the coefficients of the Fokker–Planck equation, with a = σσᵀ.
template <class T>
struct ForwardCoefficients {
  T drift;
  T diffusion;
  T divergence;  ///< (div a)ᵢ
  T potential;   ///< ½ ∂ᵢ²aᵢᵢ − ∂ᵢμᵢ; its sum over i is c.
};

}  // namespace ddf
