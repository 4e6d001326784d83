// A Gaussian filter of a nonlinear model can lose the state, and then break down rows later in a
// way that looks like a fault of the time steps or of the model.
#pragma once

#include <optional>
#include <span>
#include <vector>

namespace ddf {

class Divergence {
 public:
  /// Hears a row's innovations and their variances, both in the order of `sensors`.
  void note(double time, std::span<const int> sensors, std::span<const double> innovations,
            std::span<const double> variances);

  /// The first of a run of outliers from which the filter has not recovered.
  std::optional<double> since() const { return since_; }
  /// Whether a prediction has then become a thousand times as wide as any before it.
  bool has_exploded() const { return exploded_; }

 private:
  std::optional<double> since_;
  int ordinary_rows_ = 0;
  std::vector<double> widest_;  ///< Each sensor's largest variance.
  bool exploded_ = false;
};

}  // namespace ddf
