#pragma once

#include "models/problem.hpp"

namespace ddf {

/// The Gaussian whose energy has, in the least-squares sense, these gradients at these points, each
/// [d][count]. It is exact for a Gaussian density wherever the points lie, and since it uses no
/// weights it cannot collapse. Where the energy curves too little or the wrong way, it goes only
/// part of the way from the points' own Gaussian.
Gaussian newton_fit(const Matrix& points, const Matrix& gradients);

}  // namespace ddf
