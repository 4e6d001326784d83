// AnalysisLoss: the error of the mixture filter's analysis mean, and its gradient.
#pragma once

#include "backend/elementwise/mixture_update.hpp"

namespace ddf::elementwise {

/// With the precisions Λ = UᵀU before and A after the update, and the prediction's mean m, the
/// analysis's mean m + shift changes by A⁻¹ (Λ dm − dΛ shift). So one more solve gives its adjoint.
template <class Lanes>
class AnalysisLossAtTime {
 public:
  DDF_HD AnalysisLossAtTime(const AnalysisLoss& op, Index time, const Lanes& lanes)
      : op_(op),
        shape_(op.loss.shape),
        lanes_(lanes),
        sequences_(op.loss.sequences),
        data_(op.loss.data + time * (shape_.states() + shape_.observed()) * sequences_),
        update_{shape_,
                sequences_,
                op.loss.heads + time * shape_.head_rows() * shape_.cells * sequences_,
                op.sensors,
                op.bandwidth,
                data_ + shape_.states() * sequences_},
        head_{shape_, {update_.head + lanes.first, sequences_}},
        gradient_{shape_,
                  {op.loss.head_gradients + (head_.entries.values - op.loss.heads), sequences_}},
        shift_(lanes.doubles),
        adjoint_(shift_.from(shape_.states())) {}

  DDF_HD void add_to(float* losses) const {
    const int d = shape_.states();
    const BandMatrix<Lanes> precision(d, op_.bandwidth, lanes_, adjoint_.from(d));
    double unused[Lanes::kCount] = {};
    ComponentUpdate<Lanes>(update_, 0, lanes_).factor_precision(precision, unused);
    precision.solve(shift_, unused);
    double square[Lanes::kCount] = {};
    for (int i = 0; i < d; ++i) add_error(i, square);
    precision.solve(adjoint_, unused);
    const double unit = op_.weight / static_cast<double>(op_.loss.times * sequences_ * d);
    lanes_.each([&](int l) {
      const double mean = square[l] / d + AnalysisLoss::kFloor;
      losses[l] += op_.weight * Lanes::log(static_cast<float>(mean)) / 2;
      square[l] = unit / mean;
    });
    for (int p = 0; p < d; ++p) lanes_.each([&](int l) { adjoint_[p][l] *= square[l]; });
    for (int i = 0; i < d; ++i) add_gradient(i);
  }

 private:
  DDF_HD void add_error(int i, double* square) const {
    const int p = band_position(shape_, i);
    const float* state = data_ + i * sequences_ + lanes_.first;
    const float* mean = head_.mean(0, i);
    const Standardization& scaling = op_.loss.scaling;
    lanes_.each([&](int l) {
      adjoint_[p][l] = mean[l] + shift_[p][l] - (state[l] - scaling.shift[i]) * scaling.scale[i];
      square[l] += adjoint_[p][l] * adjoint_[p][l];
    });
  }

  /// Entry i of U times a vector in the band's order.
  DDF_HD void whiten(int i, Local<double> vector, const float* scale, double* result) const {
    const Local<const float> couplings = head_.couplings(0, i);
    const double* own = vector[band_position(shape_, i)];
    lanes_.each([&](int l) { result[l] = own[l]; });
    for (int j = 0; j < shape_.couplings(i); ++j) {
      const double* other = vector[band_position(shape_, shape_.coupled(i, j))];
      lanes_.each([&](int l) { result[l] -= couplings[j][l] * other[l]; });
    }
    lanes_.each([&](int l) { result[l] *= scale[l]; });
  }

  DDF_HD void add_gradient(int i) const {
    const float* sharpness = head_.sharpness(0, i);
    float scale[Lanes::kCount];
    lanes_.each([&](int l) { scale[l] = safe_exp<Lanes>(sharpness[l]); });
    double v[Lanes::kCount];
    double s[Lanes::kCount];
    whiten(i, adjoint_, scale, v);
    whiten(i, shift_, scale, s);
    float* in_mean = gradient_.mean(0, i);
    float* in_sharpness = gradient_.sharpness(0, i);
    lanes_.each([&](int l) {
      in_mean[l] += static_cast<float>(scale[l] * v[l]);
      in_sharpness[l] -= static_cast<float>(2 * v[l] * s[l]);
    });
    const Local<const float> couplings = head_.couplings(0, i);
    const Local<float> in_couplings = gradient_.couplings(0, i);
    for (int j = 0; j < shape_.couplings(i); ++j) {
      const int p = band_position(shape_, shape_.coupled(i, j));
      float* in_other = gradient_.mean(0, shape_.coupled(i, j));
      lanes_.each([&](int l) {
        in_other[l] -= static_cast<float>(scale[l] * couplings[j][l] * v[l]);
        in_couplings[j][l] +=
            static_cast<float>(scale[l] * (adjoint_[p][l] * s[l] + shift_[p][l] * v[l]));
      });
    }
  }

  const AnalysisLoss& op_;
  MixtureShape shape_;
  Lanes lanes_;
  Index sequences_;
  const float* data_;
  MixtureUpdate update_;
  Head<const float> head_;
  Head<float> gradient_;
  Local<double> shift_, adjoint_;
};

inline Extent extent_of(const AnalysisLoss& op) {
  const int d = op.loss.shape.states();
  return {op.loss.times, op.loss.sequences, 0,
          Index{2} * d + BandMatrix<int>::scratch_size(d, op.bandwidth)};
}

template <class Lanes>
DDF_HD void apply(const AnalysisLoss& op, Index time, const Lanes& lanes) {
  AnalysisLossAtTime<Lanes>(op, time, lanes)
      .add_to(op.loss.losses + time * op.loss.sequences + lanes.first);
}

}  // namespace ddf::elementwise
