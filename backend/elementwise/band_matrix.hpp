// Factors, solves and inverts band matrices, one in each lane.
#pragma once

#include "backend/elementwise/elementwise.hpp"

namespace ddf::elementwise {

/// A symmetric positive definite band matrix for each lane. It is filled, then factored as L D Lᵀ,
/// then inverted within its band, all in place and each in size · width² operations.
template <class Lanes>
class BandMatrix {
 public:
  DDF_HD static Index scratch_size(int size, int width) { return Index{size + 1} * (width + 1); }

  /// Starts as the zero matrix.
  DDF_HD BandMatrix(int size, int width, const Lanes& lanes, Local<double> scratch)
      : size_(size),
        width_(width),
        lanes_(lanes),
        spare_(scratch),
        entries_(scratch.from(width + 1)) {
    for (Index e = 0; e < Index{size} * (width + 1); ++e) {
      lanes_.each([&](int l) { entries_[e][l] = 0; });
    }
  }

  DDF_HD double* operator()(int p, int q) const { return p < q ? row(q)[p] : row(p)[q]; }

  /// Leaves L below the diagonal and 1 / D on it, and adds log det to `log_determinant`.
  DDF_HD void factor(double* log_determinant) const {
    for (int p = 0; p < size_; ++p) {
      const Local<double> own = row(p);
      // Until the row is finished it holds L · D.
      for (int q = first(p); q < p; ++q) subtract_dot(own[q], own, row(q), first(p), q);
      for (int q = first(p); q < p; ++q) {
        const double* inverse_pivot = row(q)[q];
        lanes_.each([&](int l) {
          const double entry = own[q][l] * inverse_pivot[l];
          own[p][l] -= entry * own[q][l];
          own[q][l] = entry;
        });
      }
      lanes_.each([&](int l) {
        log_determinant[l] += Lanes::log(static_cast<float>(own[p][l]));
        own[p][l] = 1 / own[p][l];
      });
    }
  }

  /// Replaces b by A⁻¹ b, and adds bᵀA⁻¹b to `quadratic`.
  DDF_HD void solve(Local<double> b, double* quadratic) const {
    for (int p = 0; p < size_; ++p) subtract_dot(b[p], row(p), b, first(p), p);
    for (int p = 0; p < size_; ++p) {
      const double* inverse_pivot = row(p)[p];
      lanes_.each([&](int l) {
        quadratic[l] += b[p][l] * b[p][l] * inverse_pivot[l];
        b[p][l] *= inverse_pivot[l];
      });
    }
    for (int p = size_ - 1; p > 0; --p) {
      const Local<double> own = row(p);
      for (int q = first(p); q < p; ++q)
        lanes_.each([&](int l) { b[q][l] -= own[q][l] * b[p][l]; });
    }
  }

  /// Takahashi's recursion: A⁻¹ = D⁻¹L⁻¹ + (I − Lᵀ) A⁻¹ needs no entry from outside the band.
  DDF_HD void invert() const {
    for (int p = size_ - 2; p >= 0; --p) {
      const int end = p + width_ < size_ ? p + width_ + 1 : size_;
      const Local<double> column = spare_.from(-p);
      for (int k = p + 1; k < end; ++k) {
        const double* entry = row(k)[p];
        lanes_.each([&](int l) { column[k][l] = entry[l]; });
      }
      for (int q = p + 1; q < end; ++q) invert_entry(q, p, end, column);
    }
  }

 private:
  DDF_HD int first(int p) const { return p > width_ ? p - width_ : 0; }
  /// Entry (p, q) is element q, from first(p) to p.
  DDF_HD Local<double> row(int p) const { return entries_.from(Index{p + 1} * width_); }

  DDF_HD void subtract_dot(double* value, Local<double> a, Local<double> b, int from,
                           int to) const {
    double sum[Lanes::kCount] = {};
    for (int k = from; k < to; ++k) lanes_.each([&](int l) { sum[l] += a[k][l] * b[k][l]; });
    lanes_.each([&](int l) { value[l] -= sum[l]; });
  }

  DDF_HD void invert_entry(int q, int p, int end, Local<double> column) const {
    double sum[Lanes::kCount] = {};
    for (int k = p + 1; k < end; ++k) {
      const double* inverse = (*this)(k, q);
      lanes_.each([&](int l) { sum[l] += column[k][l] * inverse[l]; });
    }
    double* entry = row(q)[p];
    double* diagonal = row(p)[p];
    lanes_.each([&](int l) {
      entry[l] = -sum[l];
      diagonal[l] += column[q][l] * sum[l];
    });
  }

  int size_, width_;
  Lanes lanes_;
  Local<double> spare_, entries_;
};

}  // namespace ddf::elementwise
