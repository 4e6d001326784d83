// MixtureLoss: the −log density of the mixture filter's prediction, and its gradient.
#pragma once

#include "backend/elementwise/mixture_head.hpp"
#include "backend/elementwise/mixture_inputs.hpp"

namespace ddf::elementwise {

/// The loss at one time. Each component first writes the gradient of its own energy, which is then
/// weighted by the component's share in the density.
template <class Lanes>
class LossAtTime {
 public:
  DDF_HD LossAtTime(const MixtureLoss& op, Index time, const Lanes& lanes)
      : op_(op),
        shape_(op.shape),
        lanes_(lanes),
        head_{shape_, {op.heads + head_offset(time), op.sequences}},
        gradient_{shape_, {op.head_gradients + head_offset(time), op.sequences}},
        data_{op.data + time * (shape_.states() + shape_.observed()) * op.sequences + lanes.first,
              op.sequences},
        log_weights_(lanes.floats),
        log_shares_(log_weights_.from(shape_.components)),
        deviations_(log_shares_.from(shape_.components)),
        unit_(1 / static_cast<float>(op.times * op.sequences * shape_.states())) {}

  DDF_HD void add_to(float* losses) const {
    find_log_weights(head_, lanes_, log_weights_);
    for (int c = 0; c < shape_.components; ++c) fit_component(c);
    float log_density[Lanes::kCount];
    normalize_logs(log_shares_, shape_.components, lanes_, log_density);
    for (int c = 0; c < shape_.components; ++c) weigh_component(c);
    float errors[Lanes::kCount] = {};
    for (int j = 0; j < shape_.observed(); ++j) fit_forecast(j, errors);
    const auto d = static_cast<float>(shape_.states());
    lanes_.each([&](int l) { losses[l] += (errors[l] - log_density[l]) / d + kHalfLogTwoPi; });
  }

 private:
  DDF_HD Index head_offset(Index time) const {
    return time * shape_.head_rows() * shape_.cells * op_.sequences + lanes_.first;
  }

  DDF_HD void fit_component(int c) const {
    for (int i = 0; i < shape_.states(); ++i) {
      const float* mean = head_.mean(c, i);
      float* mean_gradient = gradient_.mean(c, i);
      lanes_.each([&](int l) {
        deviations_[i][l] = (data_[i][l] - op_.scaling.shift[i]) * op_.scaling.scale[i] - mean[l];
        mean_gradient[l] = 0;
      });
    }
    float* log_share = log_shares_[c];
    lanes_.each([&](int l) { log_share[l] = log_weights_[c][l]; });
    for (int i = 0; i < shape_.states(); ++i) fit_site(c, i, log_share);

    const Local<float> rest = deviations_.from(shape_.states());
    const RingDeterminant<float, Lanes> ring(head_, c, lanes_, rest);
    ring.add_log_determinant(log_share);
    ring.add_gradient(gradient_, rest.from(RingScratch::size(shape_)));
  }

  DDF_HD void fit_site(int c, int i, float* log_share) const {
    const Local<const float> couplings = head_.couplings(c, i);
    float pull[Lanes::kCount];  // first the unexplained deviation, then the gradient in it
    lanes_.each([&](int l) { pull[l] = deviations_[i][l]; });
    for (int j = 0; j < shape_.couplings(i); ++j) {
      const float* other = deviations_[shape_.coupled(i, j)];
      lanes_.each([&](int l) { pull[l] -= couplings[j][l] * other[l]; });
    }
    const float* sharpness = head_.sharpness(c, i);
    float* sharpness_gradient = gradient_.sharpness(c, i);
    float* mean_gradient = gradient_.mean(c, i);
    lanes_.each([&](int l) {
      const float scale = safe_exp<Lanes>(sharpness[l]);
      const float z = scale * pull[l];
      log_share[l] += sharpness[l] - 0.5F * z * z;
      sharpness_gradient[l] = z * z - 1;
      pull[l] = z * scale;
      mean_gradient[l] -= pull[l];
    });
    const Local<float> coupling_gradients = gradient_.couplings(c, i);
    for (int j = 0; j < shape_.couplings(i); ++j) {
      const float* other = deviations_[shape_.coupled(i, j)];
      float* other_gradient = gradient_.mean(c, shape_.coupled(i, j));
      lanes_.each([&](int l) {
        coupling_gradients[j][l] = -pull[l] * other[l];
        other_gradient[l] += pull[l] * couplings[j][l];
      });
    }
    for (int j = shape_.couplings(i); j < shape_.band; ++j) {
      lanes_.each([&](int l) { coupling_gradients[j][l] = 0; });
    }
  }

  DDF_HD void weigh_component(int c) const {
    float share[Lanes::kCount];
    float excess[Lanes::kCount];
    lanes_.each([&](int l) {
      share[l] = flush_tiny(unit_ * safe_exp<Lanes>(log_shares_[c][l]));
      excess[l] = flush_tiny(unit_ * safe_exp<Lanes>(log_weights_[c][l])) - share[l];
    });
    for (int cell = 0; cell < shape_.cells; ++cell) {
      float* logit = gradient_.logit(c, cell);
      lanes_.each([&](int l) { logit[l] = excess[l]; });
    }
    const auto scale_rows = [&](int first, int blocks) {
      const Local<float> entries = gradient_.entries.from(Index{first} * shape_.cells);
      for (int e = 0; e < blocks * shape_.states(); ++e) {
        lanes_.each([&](int l) { entries[e][l] *= share[l]; });
      }
    };
    scale_rows(shape_.mean_row(c), 1);
    scale_rows(shape_.sharpness_row(c), 1);
    scale_rows(shape_.coupling_row(c, 0), shape_.band);
  }

  DDF_HD void fit_forecast(int j, float* errors) const {
    const int row = shape_.states() + j;
    const float* forecast = head_.forecast(j);
    float* gradient = gradient_.forecast(j);
    lanes_.each([&](int l) {
      const float value = standardized_observation(data_[row][l], op_.scaling, row);
      const float difference = forecast[l] - value;
      const float error = is_present(value) ? difference : 0;
      errors[l] += 0.5F * error * error;
      gradient[l] = unit_ * error;
    });
  }

  const MixtureLoss& op_;
  MixtureShape shape_;
  Lanes lanes_;
  Head<const float> head_;
  Head<float> gradient_;
  Local<const float> data_;
  Local<float> log_weights_, log_shares_, deviations_;
  float unit_;  ///< Turns sums into the mean.
};

inline Extent extent_of(const MixtureLoss& op) {
  const MixtureShape& shape = op.shape;
  return {op.times, op.sequences,
          2 * shape.components + shape.states() + RingScratch::size(shape) +
              RingScratch::path_size(shape)};
}

template <class Lanes>
DDF_HD void apply(const MixtureLoss& op, Index time, const Lanes& lanes) {
  LossAtTime<Lanes>(op, time, lanes).add_to(op.losses + time * op.sequences + lanes.first);
}

}  // namespace ddf::elementwise
