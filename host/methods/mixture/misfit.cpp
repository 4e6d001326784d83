#include "host/methods/mixture/misfit.hpp"

#include <algorithm>
#include <cmath>
#include <vector>

namespace ddf {

std::optional<std::string> Misfit::add(const LocalModel& model, std::span<const double> mean,
                                       std::span<const double> observations) {
  // The running mean of so many observations has a deviation under 0.1. One outlier counts little.
  constexpr double kMemory = 128;
  constexpr double kLargestSquare = 25;
  constexpr double kLost = 1.8;
  const Matrix expected = model.observation(mean);
  const std::vector<double> variances = model.noise_variances(mean);
  bool rose = false;
  for (Index j = 0; j < expected.rows(); ++j) {
    if (std::isnan(observations[j])) continue;
    const bool below = square_ <= kLost;
    square_ +=
        (std::min(std::pow(observations[j] - expected(j, 0), 2) / variances[j], kLargestSquare) -
         square_) /
        kMemory;
    rose = rose || (below && square_ > kLost);
  }
  if (!rose) return std::nullopt;
  return "the estimates have stayed further from the observations than their noise explains: the "
         "filter "
         "has lost the state, or the model is not that of the data";
}

}  // namespace ddf
