#pragma once

#include <span>
#include <utility>
#include <vector>

#include "backend/operations/mixture_operations.hpp"
#include "host/simulation/climatology.hpp"

namespace ddf {

/// One sequence's head on the host, as a density in the problem's own coordinates.
class Prediction {
 public:
  /// The spreads must outlive it.
  Prediction(const MixtureShape& shape, const Spreads& pooled, std::vector<double> head)
      : shape_(shape), pooled_(pooled), head_(std::move(head)) {}
  /// With full covariances, in time cubic in d.
  Mixture dense() const;

 private:
  double at(int row, int site) const { return head_[shape_.site_entry(row, site)]; }
  Matrix precision_factor(int component) const;

  MixtureShape shape_;
  const Spreads& pooled_;
  std::vector<double> head_;
};

/// Turns logs of weights into weights that sum to one, and returns the log of their sum.
double normalize_log_weights(std::span<double> logs);

}  // namespace ddf
