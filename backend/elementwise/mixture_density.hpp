// MixtureDensity: the mixture filter's unnormalised posterior at given points.
#pragma once

#include "backend/elementwise/mixture_head.hpp"

namespace ddf::elementwise {

/// The lanes hold points of one sequence, so all read the same entries of its head. Squares are in
/// double, where those of far points still fit.
template <class Lanes>
class DensityAtPoints {
 public:
  DDF_HD DensityAtPoints(const MixtureDensity& op, Index sequence, const Lanes& lanes)
      : update_(op.update),
        sequence_(sequence),
        lanes_(lanes),
        head_{update_.shape, {update_.head + sequence, update_.sequences}},
        points_{op.points + sequence * op.count + lanes.first, update_.sequences * op.count} {}

  DDF_HD void write(double* log_densities) const {
    const Local<double> logs = lanes_.doubles;
    double most[Lanes::kCount] = {};
    double sum[Lanes::kCount] = {};
    for (int c = 0; c < update_.shape.components; ++c) {
      find_log_density(c, logs[c]);
      lanes_.each([&](int l) { most[l] = c == 0 || logs[c][l] > most[l] ? logs[c][l] : most[l]; });
    }
    for (int c = 0; c < update_.shape.components; ++c) {
      lanes_.each([&](int l) {
        const double below = logs[c][l] - most[l];
        sum[l] += Lanes::exp(static_cast<float>(below < -80 ? -80 : below));
        most[l] += 0 * below;  // The back end's exp need not keep a NaN.
      });
    }
    lanes_.each(
        [&](int l) { log_densities[l] = most[l] + Lanes::log(static_cast<float>(sum[l])); });
    for (int j = 0; j < update_.shape.observed(); ++j) add_sensor(j, log_densities);
  }

 private:
  DDF_HD void find_log_density(int c, double* log_density) const {
    const MixtureShape& shape = update_.shape;
    const Local<float> deviations = lanes_.floats;
    for (int i = 0; i < shape.states(); ++i) {
      const float mean = *head_.mean(c, i);
      lanes_.each([&](int l) { deviations[i][l] = points_[i][l] - mean; });
    }
    double squares[Lanes::kCount] = {};
    for (int i = 0; i < shape.states(); ++i) {
      const Local<const float> couplings = head_.couplings(c, i);
      float rest[Lanes::kCount];
      lanes_.each([&](int l) { rest[l] = deviations[i][l]; });
      for (int j = 0; j < shape.couplings(i); ++j) {
        const float coupling = *couplings[j];
        const float* other = deviations[shape.coupled(i, j)];
        lanes_.each([&](int l) { rest[l] -= coupling * other[l]; });
      }
      const double scale = safe_exp<Lanes>(*head_.sharpness(c, i));
      lanes_.each([&](int l) { squares[l] += scale * rest[l] * (scale * rest[l]); });
    }
    const double log_peak = update_.log_peaks[c * update_.sequences + sequence_];
    lanes_.each([&](int l) { log_density[l] = log_peak - squares[l] / 2; });
  }

  DDF_HD void add_sensor(int j, double* log_density) const {
    const LinearSensors& sensors = update_.sensors;
    const float value = update_.observations[j * update_.sequences + sequence_];
    if (!is_present(value)) return;
    const double whitened = (double{value} - sensors.scaling.shift[j]) * sensors.scaling.scale[j];
    double innovation[Lanes::kCount];
    lanes_.each([&](int l) { innovation[l] = whitened; });
    for (Index a = Index{j} * sensors.terms; a < Index{j + 1} * sensors.terms; ++a) {
      const double weight = sensors.weights[a];
      const float* point = points_[sensors.sites[a]];
      lanes_.each([&](int l) { innovation[l] -= weight * point[l]; });
    }
    const double log_peak = Lanes::log(sensors.scaling.scale[j]) - double{kHalfLogTwoPi};
    lanes_.each([&](int l) { log_density[l] += log_peak - innovation[l] * innovation[l] / 2; });
  }

  const MixtureUpdate& update_;
  Index sequence_;
  Lanes lanes_;
  Head<const float> head_;
  Local<const float> points_;
};

inline Extent extent_of(const MixtureDensity& op) {
  return {op.update.sequences, op.count, op.update.shape.states(), op.update.shape.components};
}

template <class Lanes>
DDF_HD void apply(const MixtureDensity& op, Index sequence, const Lanes& lanes) {
  DensityAtPoints<Lanes>(op, sequence, lanes)
      .write(op.log_densities + sequence * op.count + lanes.first);
}

}  // namespace ddf::elementwise
