// MixtureUpdate: Kalman's update of each component of the mixture filter's prediction.
#pragma once

#include "backend/elementwise/band_matrix.hpp"
#include "backend/elementwise/mixture_head.hpp"

namespace ddf::elementwise {

/// One component's update in information form: the precision UᵀU gains HᵀH, and the mean moves by
/// its inverse times Hᵀe, where H and the innovations e are whitened.
template <class Lanes>
class ComponentUpdate {
 public:
  DDF_HD ComponentUpdate(const MixtureUpdate& op, int component, const Lanes& lanes)
      : op_(op),
        shape_(op.shape),
        component_(component),
        lanes_(lanes),
        head_{shape_, {op.head + lanes.first, op.sequences}} {}

  DDF_HD void run() const {
    const Index at = component_ * op_.sequences + lanes_.first;
    double* log_peak = op_.log_peaks + at;
    find_log_peak(log_peak);

    const int d = shape_.states();
    const Local<double> shift = lanes_.doubles;
    const BandMatrix<Lanes> precision(d, op_.bandwidth, lanes_, shift.from(d));
    double energy[Lanes::kCount] = {};  // twice −log
    factor_precision(precision, energy);
    double explained[Lanes::kCount] = {};
    precision.solve(shift, explained);
    precision.invert();
    lanes_.each([&](int l) {
      op_.log_evidences[at + l] = log_peak[l] + (explained[l] - energy[l]) / 2;
      log_peak[l] -= d * double{kHalfLogTwoPi};
    });
    for (int i = 0; i < d; ++i) store_site(i, precision, shift);
  }

  /// Fills and factors the analysis's precision, and leaves Hᵀe in the first of the lanes' doubles.
  DDF_HD void factor_precision(const BandMatrix<Lanes>& precision, double* energy) const {
    const Local<double> shift = lanes_.doubles;
    for (int i = 0; i < shape_.states(); ++i) add_site(i, precision);
    for (int i = 0; i < shape_.states(); ++i) lanes_.each([&](int l) { shift[i][l] = 0; });
    for (int j = 0; j < shape_.observed(); ++j) add_sensor(j, precision, shift, energy);
    precision.factor(energy);
  }

 private:
  /// Writes the log of the weight times the density at the mean, without the powers of 2π.
  DDF_HD void find_log_peak(double* log_peak) const {
    find_log_weights(head_, lanes_, lanes_.floats);
    lanes_.each([&](int l) { log_peak[l] = lanes_.floats[component_][l]; });
    for (int i = 0; i < shape_.states(); ++i) {
      const float* sharpness = head_.sharpness(component_, i);
      lanes_.each([&](int l) { log_peak[l] += sharpness[l]; });
    }
    RingDeterminant<double, Lanes>(head_, component_, lanes_, lanes_.doubles)
        .add_log_determinant(log_peak);
  }

  /// Adds the outer product of row i of U. Its term 0 is the site's own.
  DDF_HD void add_site(int i, const BandMatrix<Lanes>& precision) const {
    const Local<double> terms = lanes_.doubles;  // the shift's room, until the sensors need it
    const float* sharpness = head_.sharpness(component_, i);
    const Local<const float> couplings = head_.couplings(component_, i);
    const int count = shape_.couplings(i) + 1;
    lanes_.each([&](int l) { terms[0][l] = safe_exp<Lanes>(sharpness[l]); });
    for (int j = 1; j < count; ++j) {
      lanes_.each([&](int l) { terms[j][l] = -terms[0][l] * couplings[j - 1][l]; });
    }
    for (int j = 0; j < count; ++j) {
      const int p = band_position(shape_, shape_.coupled(i, j - 1));
      for (int k = 0; k <= j; ++k) {
        double* entry = precision(p, band_position(shape_, shape_.coupled(i, k - 1)));
        lanes_.each([&](int l) { entry[l] += terms[j][l] * terms[k][l]; });
      }
    }
  }

  DDF_HD void add_sensor(int j, const BandMatrix<Lanes>& precision, Local<double> shift,
                         double* energy) const {
    const LinearSensors& sensors = op_.sensors;
    const std::int32_t* sites = sensors.sites + Index{j} * sensors.terms;
    const float* weights = sensors.weights + Index{j} * sensors.terms;
    double present[Lanes::kCount];
    double innovation[Lanes::kCount];
    find_innovation(j, present, innovation);
    const double constant = 2 * (double{kHalfLogTwoPi} - Lanes::log(sensors.scaling.scale[j]));
    lanes_.each([&](int l) { energy[l] += present[l] * constant + innovation[l] * innovation[l]; });
    for (int a = 0; a < sensors.terms; ++a) {
      const int p = band_position(shape_, sites[a]);
      lanes_.each([&](int l) { shift[p][l] += weights[a] * innovation[l]; });
      for (int b = 0; b <= a; ++b) {
        double* entry = precision(p, band_position(shape_, sites[b]));
        lanes_.each([&](int l) { entry[l] += present[l] * weights[a] * weights[b]; });
      }
    }
  }

  /// Writes a mark of presence and the whitened innovation. Both are zero where the observation is
  /// missing.
  DDF_HD void find_innovation(int j, double* present, double* innovation) const {
    const LinearSensors& sensors = op_.sensors;
    const float* values = op_.observations + j * op_.sequences + lanes_.first;
    const double centre = sensors.scaling.shift[j];
    lanes_.each([&](int l) {
      present[l] = is_present(values[l]) ? 1 : 0;
      innovation[l] = is_present(values[l]) ? (values[l] - centre) * sensors.scaling.scale[j] : 0;
    });
    for (Index a = Index{j} * sensors.terms; a < Index{j + 1} * sensors.terms; ++a) {
      const float* mean = head_.mean(component_, sensors.sites[a]);
      lanes_.each([&](int l) { innovation[l] -= present[l] * sensors.weights[a] * mean[l]; });
    }
  }

  DDF_HD void store_site(int i, const BandMatrix<Lanes>& covariance, Local<double> shift) const {
    const int p = band_position(shape_, i);
    const Index at = (Index{component_} * shape_.states() + i) * op_.sequences + lanes_.first;
    const float* mean = head_.mean(component_, i);
    const double* variance = covariance(p, p);
    lanes_.each([&](int l) {
      op_.means[at + l] = mean[l] + shift[p][l];
      op_.variances[at + l] = variance[l];
    });
  }

  const MixtureUpdate& op_;
  MixtureShape shape_;
  int component_;
  Lanes lanes_;
  Head<const float> head_;
};

inline Extent extent_of(const MixtureUpdate& op) {
  const int d = op.shape.states();
  return {op.shape.components, op.sequences, op.shape.components,
          larger(d + BandMatrix<int>::scratch_size(d, op.bandwidth), RingScratch::size(op.shape))};
}

template <class Lanes>
DDF_HD void apply(const MixtureUpdate& op, Index component, const Lanes& lanes) {
  ComponentUpdate<Lanes>(op, static_cast<int>(component), lanes).run();
}

}  // namespace ddf::elementwise
