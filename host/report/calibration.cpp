#include "host/report/calibration.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>
#include <functional>
#include <utility>

namespace ddf::report {
namespace {

/// A sensor's innovations in each sequence.
using Runs = std::vector<std::vector<const Innovation*>>;

/// Less its mean, and scaled to a mean square of one.
std::function<double(const Innovation&)> standardized(const Runs& runs, double Innovation::* field,
                                                      double count) {
  double mean = 0;
  double variance = 0;
  for (const auto& run : runs) {
    for (const Innovation* own : run) mean += own->*field / count;
  }
  for (const auto& run : runs) {
    for (const Innovation* own : run) variance += std::pow(own->*field - mean, 2) / count;
  }
  const double scale = variance > 0 ? 1 / std::sqrt(variance) : 0;
  return [=](const Innovation& own) { return (own.*field - mean) * scale; };
}

/// Sets the correlations and the pairs.
void correlate(const Runs& runs, double Innovation::* field, Calibration& into) {
  const auto value = standardized(runs, field, into.count);
  into.correlations = into.pairs = {};
  for (const auto& run : runs) {
    for (std::size_t i = 0; i < run.size(); ++i) {
      for (std::size_t j = i + 1; j < run.size() && run[j]->row <= run[i]->row + Calibration::kLags;
           ++j) {
        into.correlations[run[j]->row - run[i]->row - 1] += value(*run[i]) * value(*run[j]);
        ++into.pairs[run[j]->row - run[i]->row - 1];
      }
    }
  }
  for (int lag = 0; lag < Calibration::kLags; ++lag) into.correlations[lag] /= into.pairs[lag];
}

// The tests are on the probabilities, which are uniform whatever the noise is. A fault must be
// beyond chance, and large enough to matter.
void find_faults(const Runs& runs, double threshold, Calibration& own) {
  double offset = 0;
  double spread = 0;
  for (const auto& run : runs) {
    for (const Innovation* one : run) {
      offset += (one->probability - 0.5) / own.count;
      spread += 12 * std::pow(one->probability - 0.5, 2) / own.count;
    }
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
  correlate(runs, &Innovation::probability, own);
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

Calibration calibration_of(int sensor, const Runs& runs, double threshold) {
  Calibration own{sensor};
  for (const auto& run : runs) {
    for (const Innovation* one : run) {
      ++own.count;
      ++own.bins[std::clamp(static_cast<int>(one->probability * Calibration::kBins), 0,
                            Calibration::kBins - 1)];
      own.covered += std::abs(one->probability - 0.5) <= 0.45 ? 1 : 0;
    }
  }
  if (own.count == 0) return own;
  own.covered /= own.count;
  find_faults(runs, threshold, own);
  correlate(runs, &Innovation::deviations, own);
  return own;
}

}  // namespace

std::vector<Calibration> calibrations_of(const Examination& examination, int observed) {
  const double tests = observed * (2.0 + Calibration::kLags);
  const double threshold = std::sqrt(2 * std::log(200 * tests));
  std::vector<Runs> by_sensor(observed);
  for (const std::vector<Innovation>& sequence : examination.innovations) {
    for (Runs& runs : by_sensor) {
      if (runs.empty() || !runs.back().empty()) runs.emplace_back();
    }
    for (const Innovation& own : sequence) by_sensor[own.sensor].back().push_back(&own);
  }
  std::vector<Calibration> all;
  for (int sensor = 0; sensor < observed; ++sensor) {
    Calibration own = calibration_of(sensor, by_sensor[sensor], threshold);
    if (own.count > 0) all.push_back(std::move(own));
  }
  std::ranges::sort(
      all, {}, [](const Calibration& own) { return std::pair(own.faults.empty(), own.sensor); });
  return all;
}

}  // namespace ddf::report
