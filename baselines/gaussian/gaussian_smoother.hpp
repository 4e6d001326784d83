// Rauch, Tung and Striebel's smoother in square roots. A state is mean + factor · u, and each step
// of the filter only rotates u and some fresh noise. The way back undoes the rotations. It inverts
// no covariance, so singular noise and wide or diffuse priors cost it no digits.
#pragma once

#include <cstdint>
#include <memory>

#include "baselines/gaussian/kalman_state.hpp"
#include "core/filter.hpp"

namespace ddf {

/// The filter's state must outlive it.
std::unique_ptr<Smoother> make_gaussian_smoother(KalmanState& state, const Smoothing& wanted,
                                                 std::uint64_t seed);

}  // namespace ddf
