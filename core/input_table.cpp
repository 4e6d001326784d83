#include "core/input_table.hpp"

#include <algorithm>
#include <cmath>

namespace ddf {

std::vector<double> InputTable::at(double time, Interpolation interpolation, double slack) const {
  const std::size_t next = std::ranges::upper_bound(times, time + slack) - times.begin();
  const auto latest = row(std::max<std::size_t>(next, 1) - 1);
  std::vector<double> result(latest.begin(), latest.end());
  if (interpolation == Interpolation::kHold || next == 0 || next == times.size()) return result;
  const double share =
      std::clamp((time - times[next - 1]) / (times[next] - times[next - 1]), 0.0, 1.0);
  for (std::size_t j = 0; j < width; ++j) result[j] = std::lerp(result[j], row(next)[j], share);
  return result;
}

std::optional<std::size_t> InputTable::fill_gaps(Interpolation interpolation) {
  for (std::size_t j = 0; j < width; ++j) {
    InputTable known{1};
    for (std::size_t k = 0; k < times.size(); ++k) {
      if (std::isnan(row(k)[j])) continue;
      known.times.push_back(times[k]);
      known.values.push_back(row(k)[j]);
    }
    if (known.times.empty()) return j;
    for (std::size_t k = 0; k < times.size(); ++k) {
      double& value = values[k * width + j];
      if (!std::isnan(value)) continue;
      const bool held = k > 0 && interpolation == Interpolation::kHold;
      value = held ? row(k - 1)[j] : known.at(times[k], interpolation).front();
    }
  }
  return std::nullopt;
}

}  // namespace ddf
