// KalmanGain: the gain of an ensemble Kalman filter, by two triangular solves.
#pragma once

#include "backend/elementwise/elementwise.hpp"

namespace ddf::elementwise {

inline Extent extent_of(const KalmanGain& op) { return {1, op.states, 0, op.innovations.observed}; }

/// Each lane solves for one state's row of the gain, forwards through L and back through Lᵀ.
template <class Lanes>
DDF_HD void apply(const KalmanGain& op, Index /*row*/, const Lanes& lanes) {
  const Index m = op.innovations.observed;
  const double* factor = op.innovations.factor;
  const Local<double> gain = lanes.doubles;
  double shift[Lanes::kCount] = {};
  for (int p = 0; p < m; ++p) {
    double sum[Lanes::kCount] = {};
    for (int l = 0; l < Lanes::kCount && op.innovations.has(p); ++l)
      sum[l] = op.cross[Index{p} * op.states + lanes.first + l];
    for (int q = 0; q < p; ++q)
      lanes.each([&](int l) { sum[l] -= factor[p * m + q] * gain[q][l]; });
    lanes.each([&](int l) {
      gain[p][l] = sum[l] / factor[p * m + p];
      shift[l] += gain[p][l] * factor[m * m + p];
    });
  }
  for (Index p = m - 1; p >= 0; --p) {
    double own[Lanes::kCount];
    lanes.each([&](int l) { own[l] = gain[p][l] / factor[p * m + p]; });
    for (Index q = 0; q < p; ++q)
      lanes.each([&](int l) { gain[q][l] -= factor[p * m + q] * own[l]; });
    for (int l = 0; l < Lanes::kCount; ++l)
      op.matrix[(lanes.first + l) * m + p] = static_cast<float>(-op.inflation * own[l]);
  }
  lanes.each([&](int l) {
    op.bias[lanes.first + l] =
        static_cast<float>(shift[l] + (1.0 - op.inflation) * op.means[lanes.first + l]);
  });
}

}  // namespace ddf::elementwise
