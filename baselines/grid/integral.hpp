// The integral of a tabulated function against a nearly Gaussian kernel, in log space. The kernel
// may be far narrower or far wider than the cells, and the integrand may peak deep in a tail.
#pragma once

#include <vector>

#include "baselines/grid/density.hpp"

namespace ddf {

/// The normal number ψ behind a standardised variable z whose skewness is about 6 `skew`, and its
/// slope dψ/dz. Far out ψ is z again, so the tails stay Gaussian.
struct Unskewed {
  Unskewed(double z, double skew) : value(z) {
    if (skew == 0) return;
    const double w = skew * z;
    const double damping = 1 / (1 + w * (1.5 + 4 * w));
    value = skew + z * (1 - w * damping);
    slope = 1 - w * (2 + 1.5 * w) * damping * damping;
  }

  double value, slope = 1;
};

/// On one cell, the integrand is exp(log_weight − ψ² / 2) ψ′ at z = (target − mean) · precision.
struct IntegrandCell {
  double lower, upper;
  double origin;  ///< `mean` is an offset from this, and so keeps its digits.
  Quartic log_weight, mean, precision, skew;
};

class KernelIntegral {
 public:
  /// The factor multiplies every cell's precision, and the skew is added to every cell's.
  struct Target {
    double x, factor = 1, skew = 0;
  };

  /// The cells are in order. Within each, z must be monotonic or change little.
  explicit KernelIntegral(std::vector<IntegrandCell> cells);

  const std::vector<IntegrandCell>& cells() const { return cells_; }
  /// Where it is below `rough_below`, the highest peak is taken by Laplace's method.
  double log_integral(const Target& target, double rough_below = -HUGE_VAL) const;
  /// A draw from the integrand as a density, by a uniform number.
  double draw(const Target& target, double uniform) const;

 private:
  class Sum;

  /// What a search over the cells reads of each, with both ends of each function.
  struct Outline {
    std::array<double, 2> log_weight, mean, precision, skew;
    double origin, log_width, top;
    double detail;  ///< Its width, or less if z has a kink at either end.
  };

  std::vector<IntegrandCell> cells_;
  std::vector<Outline> outlines_;
};

}  // namespace ddf
