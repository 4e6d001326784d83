// What the mixture's loss and its update share: the weights, and the determinant of a band that
// wraps round.
#pragma once

#include <cmath>

#include "backend/elementwise/layers.hpp"

namespace ddf::elementwise {

/// The lanes' part of one head, or of the gradient in it.
template <class T>
struct Head {
  MixtureShape shape;
  Local<T> entries;

  DDF_HD T* logit(int component, int cell) const { return entries[component * shape.cells + cell]; }
  DDF_HD T* mean(int component, int i) const {
    return entries[shape.site_entry(shape.mean_row(component), i)];
  }
  DDF_HD T* sharpness(int component, int i) const {
    return entries[shape.site_entry(shape.sharpness_row(component), i)];
  }
  /// Coupling j of site i is element j.
  DDF_HD Local<T> couplings(int component, int i) const {
    return {entries[shape.site_entry(shape.coupling_row(component, 0), i)],
            shape.states() * entries.pitch};
  }
  DDF_HD T* forecast(int j) const { return entries[shape.sensor_entry(shape.forecast_row(), j)]; }
};

/// Subtracts from `count` values the log of the sum of their exponentials, and gives that.
template <class Lanes>
DDF_HD void normalize_logs(Local<float> values, int count, const Lanes& lanes, float* log_sum) {
  float sum[Lanes::kCount] = {};
  lanes.each([&](int l) { log_sum[l] = values[0][l]; });
  for (int c = 1; c < count; ++c) {
    lanes.each([&](int l) { log_sum[l] = values[c][l] > log_sum[l] ? values[c][l] : log_sum[l]; });
  }
  for (int c = 0; c < count; ++c) {
    lanes.each([&](int l) { sum[l] += safe_exp<Lanes>(values[c][l] - log_sum[l]); });
  }
  // The back end's log need not keep a NaN, but the product with zero does.
  lanes.each([&](int l) { log_sum[l] += Lanes::log(sum[l]) + 0 * sum[l]; });
  for (int c = 0; c < count; ++c) lanes.each([&](int l) { values[c][l] -= log_sum[l]; });
}

template <class Lanes>
DDF_HD void find_log_weights(const Head<const float>& head, const Lanes& lanes, Local<float> logs) {
  for (int c = 0; c < head.shape.components; ++c) {
    lanes.each([&](int l) { logs[c][l] = 0; });
    for (int cell = 0; cell < head.shape.cells; ++cell) {
      const float* logit = head.logit(c, cell);
      lanes.each([&](int l) { logs[c][l] += logit[l]; });
    }
  }
  float unused[Lanes::kCount];
  normalize_logs(logs, head.shape.components, lanes, unused);
}

/// det U is Π exp(sharpness) times det(I − M), where the band × band matrix M takes the last sites
/// once round the ring by the recurrence rᵢ = Σⱼ couplingᵢⱼ rᵢ₋₁₋ⱼ. That costs d · band², where
/// elimination in U would fill its last rows.
template <class T, class Lanes>
class RingDeterminant {
 public:
  DDF_HD static Index band_of(const MixtureShape& shape) { return shape.wraps() ? shape.band : 0; }
  /// Scratch for the solutions of the recurrence; `add_gradient` needs as much again.
  DDF_HD static Index path_size(const MixtureShape& shape) {
    return (shape.states() + band_of(shape)) * band_of(shape);
  }
  DDF_HD static Index size(const MixtureShape& shape) {
    return path_size(shape) + band_of(shape) * band_of(shape);
  }

  DDF_HD RingDeterminant(const Head<const float>& head, int component, const Lanes& lanes,
                         Local<T> scratch)
      : head_(head),
        component_(component),
        lanes_(lanes),
        band_(band_of(head.shape)),
        paths_(scratch),
        matrix_(scratch.from(path_size(head.shape))) {}

  /// Adds log |det(I − M)|.
  DDF_HD void add_log_determinant(T* sum) const {
    if (band_ == 0) return;
    run_round();
    const Local<T> last = paths_.from(head_.shape.states() * band_);
    for (Index e = 0; e < band_ * band_; ++e) {
      const T identity = e / band_ == e % band_ ? 1 : 0;
      lanes_.each([&](int l) { matrix_[e][l] = identity - last[e][l]; });
    }
    for (Index pivot = 0; pivot < band_; ++pivot) eliminate(pivot, sum);
  }

  /// Adds the gradient of −log |det(I − M)| in the couplings, after `add_log_determinant`.
  DDF_HD void add_gradient(const Head<float>& gradient, Local<T> adjoints) const {
    if (band_ == 0) return;
    const Index d = head_.shape.states();
    for (Index e = 0; e < d * band_; ++e) lanes_.each([&](int l) { adjoints[e][l] = 0; });
    for (Index e = 0; e < band_ * band_; ++e) {
      const T* inverse = matrix_[e % band_ * band_ + e / band_];
      lanes_.each([&](int l) { adjoints[d * band_ + e][l] = inverse[l]; });
    }
    for (Index i = d - 1; i >= 0; --i) step_back(i, gradient, adjoints);
  }

 private:
  /// Row i + band of the paths is site i, and each column starts from a unit vector.
  DDF_HD void run_round() const {
    for (Index e = 0; e < band_ * band_; ++e) {
      const T identity = e / band_ == e % band_ ? 1 : 0;
      lanes_.each([&](int l) { paths_[e][l] = identity; });
    }
    for (int i = 0; i < head_.shape.states(); ++i) {
      const Local<const float> couplings = head_.couplings(component_, i);
      for (Index k = 0; k < band_; ++k) {
        const Index own = (i + band_) * band_ + k;
        T sum[Lanes::kCount] = {};
        for (Index j = 0; j < band_; ++j) {
          lanes_.each([&](int l) { sum[l] += couplings[j][l] * paths_[own - (j + 1) * band_][l]; });
        }
        lanes_.each([&](int l) { paths_[own][l] = flush_tiny(sum[l]); });
      }
    }
  }

  /// One step of Gauss and Jordan's inversion in place. It does not exchange rows, since lanes
  /// would disagree; M is small unless sites are correlated all the way round.
  DDF_HD void eliminate(Index pivot, T* log_determinant) const {
    const Local<T> own = matrix_.from(pivot * band_);
    T factor[Lanes::kCount];
    lanes_.each([&](int l) {
      log_determinant[l] += Lanes::log(std::fabs(static_cast<float>(own[pivot][l])));
      factor[l] = 1 / own[pivot][l];
      own[pivot][l] = 1;
    });
    for (Index k = 0; k < band_; ++k) lanes_.each([&](int l) { own[k][l] *= factor[l]; });
    for (Index row = 0; row < band_; ++row) {
      if (row == pivot) continue;
      const Local<T> other = matrix_.from(row * band_);
      lanes_.each([&](int l) {
        factor[l] = other[pivot][l];
        other[pivot][l] = 0;
      });
      for (Index k = 0; k < band_; ++k) {
        lanes_.each([&](int l) { other[k][l] -= factor[l] * own[k][l]; });
      }
    }
  }

  DDF_HD void step_back(Index i, const Head<float>& gradient, Local<T> adjoints) const {
    const Local<const float> couplings = head_.couplings(component_, static_cast<int>(i));
    const Local<float> sums = gradient.couplings(component_, static_cast<int>(i));
    const Local<T> own = adjoints.from((i + band_) * band_);
    for (Index k = 0; k < band_; ++k)
      lanes_.each([&](int l) { own[k][l] = flush_tiny(own[k][l]); });
    for (Index j = 0; j < band_; ++j) {
      const Index earlier = (i + band_ - 1 - j) * band_;
      T sum[Lanes::kCount] = {};
      for (Index k = 0; k < band_; ++k) {
        lanes_.each([&](int l) {
          sum[l] += own[k][l] * paths_[earlier + k][l];
          adjoints[earlier + k][l] += own[k][l] * couplings[j][l];
        });
      }
      lanes_.each([&](int l) { sums[j][l] += sum[l]; });
    }
  }

  Head<const float> head_;
  int component_;
  Lanes lanes_;
  Index band_;
  Local<T> paths_, matrix_;
};

/// Scratch sizes do not depend on the lanes.
using RingScratch = RingDeterminant<float, int>;

}  // namespace ddf::elementwise
