#include "host/report/calibration.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>
#include <utility>

namespace ddf::report {
namespace {

/// One sensor's innovations. Rows are numbered on through all sequences, with a gap between two
/// sequences that no lag can span.
using Innovations = std::vector<Innovation>;

/// Sets the autocorrelations of one field, and the numbers of pairs behind them.
void correlate(const Innovations& all, double Innovation::* field, Calibration& into) {
  double mean = 0;
  double variance = 0;
  for (const Innovation& one : all) mean += one.*field / into.count;
  for (const Innovation& one : all) variance += std::pow(one.*field - mean, 2) / into.count;
  into.correlations = into.pairs = {};
  for (std::size_t i = 0; i < all.size(); ++i) {
    for (std::size_t j = i + 1; j < all.size() && all[j].row <= all[i].row + Calibration::kLags;
         ++j) {
      const std::size_t lag = all[j].row - all[i].row - 1;
      if (variance > 0)
        into.correlations[lag] += (all[i].*field - mean) * (all[j].*field - mean) / variance;
      ++into.pairs[lag];
    }
  }
  for (int lag = 0; lag < Calibration::kLags; ++lag) into.correlations[lag] /= into.pairs[lag];
}

// The tests are on the probabilities, which are uniform whatever the noise is. A fault must be
// beyond chance, and large enough to matter.
void find_faults(const Innovations& all, double threshold, Calibration& own) {
  double offset = 0;
  double spread = 0;
  for (const Innovation& one : all) {
    offset += (one.probability - 0.5) / own.count;
    spread += 12 * std::pow(one.probability - 0.5, 2) / own.count;
  }
  if (std::abs(offset) > std::max(threshold / std::sqrt(12 * own.count), 0.03))
    own.faults.push_back(
        fmt::format("lies {} its prediction too often", offset > 0 ? "above" : "below"));
  if (std::abs(spread - 1) > std::max(threshold * std::sqrt(0.8 / own.count), 0.1)) {
    own.faults.push_back(
        fmt::format("has predictions that are too {}: {:.0f} % of its values lie "
                    "within their 90 % intervals",
                    spread > 1 ? "narrow" : "wide", 100 * own.covered));
  }
  correlate(all, &Innovation::probability, own);
  for (int lag = 0; lag < Calibration::kLags; ++lag) {
    if (!(std::abs(own.correlations[lag]) > std::max(threshold / std::sqrt(own.pairs[lag]), 0.08)))
      continue;
    own.faults.push_back(
        fmt::format("has errors with a correlation of {:.2f} at a lag of {}, which the "
                    "model should have foreseen",
                    own.correlations[lag], lag + 1));
    break;
  }
}

Calibration calibration_of(int sensor, const Innovations& all, double threshold) {
  Calibration own{sensor, static_cast<double>(all.size())};
  for (const Innovation& one : all) {
    ++own.bins[std::clamp(static_cast<int>(one.probability * Calibration::kBins), 0,
                          Calibration::kBins - 1)];
    own.covered += std::abs(one.probability - 0.5) <= 0.45 ? 1 : 0;
  }
  own.covered /= own.count;
  find_faults(all, threshold, own);
  correlate(all, &Innovation::deviations, own);
  return own;
}

}  // namespace

std::vector<Calibration> calibrations_of(const Examination& examination, int observed) {
  const double tests = observed * (2.0 + Calibration::kLags);
  const double threshold = std::sqrt(2 * std::log(200 * tests));
  std::vector<Innovations> by_sensor(observed);
  std::size_t first_row = 0;
  for (const Innovations& sequence : examination.innovations) {
    for (const Innovation& one : sequence) by_sensor[one.sensor].emplace_back(one).row += first_row;
    if (!sequence.empty()) first_row += sequence.back().row + Calibration::kLags + 1;
  }
  std::vector<Calibration> all;
  for (int sensor = 0; sensor < observed; ++sensor) {
    if (!by_sensor[sensor].empty())
      all.push_back(calibration_of(sensor, by_sensor[sensor], threshold));
  }
  std::ranges::sort(
      all, {}, [](const Calibration& own) { return std::pair(own.faults.empty(), own.sensor); });
  return all;
}

}  // namespace ddf::report
