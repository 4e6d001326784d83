// Weighted points on the host, with a row for each point.
#pragma once

#include <span>
#include <vector>

#include "core/gaussian.hpp"

namespace ddf {

inline std::span<double> point_of(Matrix& points, Index row) {
  return points.values().subspan(row * points.columns(), points.columns());
}
inline std::span<const double> point_of(const Matrix& points, Index row) {
  return std::span(points.values()).subspan(row * points.columns(), points.columns());
}

/// How many equal weights would give a mean as precise. They need not sum to one.
double effective_size(std::span<const double> weights);

/// exp(−energy), scaled so that the largest is one.
std::vector<double> weights_of(std::span<const double> energies);

/// The ancestors of systematic resampling, in rising order. `offset` is uniform on (0, 1).
std::vector<int> systematic_ancestors(std::span<const double> weights, Index count, double offset);

/// The mean and the covariance, with no correction for bias. Empty weights are equal.
Gaussian moments_of(const Matrix& points, std::span<const double> weights = {});

/// What a set of states shows of where states can lie, for new states that are drawn near them.
class Support {
 public:
  /// `is_bounded` says that the model has no value at some states, such as a negative count.
  Support(const Matrix& points, bool is_bounded);

  /// Rounds each entry that was whole in every point. In a bounded model, an entry that was never
  /// below zero, or never above one, is reflected at that bound.
  void confine(std::span<double> state) const;

 private:
  struct Entry {
    bool whole = true, nonnegative = true, at_most_one = true;
  };
  std::vector<Entry> entries_;
};

}  // namespace ddf
