// Weighted points on the host, with a row for each point.
#pragma once

#include <span>
#include <vector>

#include "core/filter.hpp"

namespace ddf {

/// How many equal weights would give a mean as precise. They need not sum to one.
double effective_size(std::span<const double> weights);

/// exp(−energy), scaled so that the largest is one.
std::vector<double> weights_of(std::span<const double> energies);

/// The ancestors of systematic resampling, in rising order. `offset` is uniform on (0, 1).
std::vector<int> systematic_ancestors(std::span<const double> weights, Index count, double offset);

/// The mean and the covariance, with no correction for bias. Empty weights are equal.
Gaussian moments_of(const Matrix& points, std::span<const double> weights = {});

/// The means and deviations, with no correction for bias.
Estimate estimate_of(const Particles& particles);

/// The matrix that has `count` copies of one point.
Matrix repeat_row(std::span<const double> point, Index count);

/// The points less their mean.
Matrix anomalies_of(const Matrix& points);

/// The points with their distances from their mean multiplied by the factor.
Matrix spread_by(double factor, const Matrix& points);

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
