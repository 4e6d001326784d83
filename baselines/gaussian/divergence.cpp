#include "baselines/gaussian/divergence.hpp"

#include <algorithm>

#include "baselines/classical.hpp"

namespace ddf {

void Divergence::note(double time, std::span<const int> sensors,
                      std::span<const double> innovations, std::span<const double> variances) {
  constexpr int kRowsToRecover = 10;
  constexpr double kExplosion = 1e6;
  widest_.resize(std::max<std::size_t>(widest_.size(), sensors.back() + 1));
  bool outlier = false;
  for (std::size_t k = 0; k < sensors.size(); ++k) {
    double& widest = widest_[sensors[k]];
    exploded_ = exploded_ || (since_ && widest > 0 && variances[k] > kExplosion * widest);
    widest = std::max(widest, variances[k]);
    outlier = outlier || innovations[k] * innovations[k] >
                             kOutlierDeviations * kOutlierDeviations * variances[k];
  }
  ordinary_rows_ = outlier ? 0 : std::min(ordinary_rows_ + 1, kRowsToRecover);
  if (outlier && !since_) since_ = time;
  if (ordinary_rows_ == kRowsToRecover) since_.reset();
}

}  // namespace ddf
