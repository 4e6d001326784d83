// Whether the predictions of one sensor were as good as they claimed to be.
#pragma once

#include <array>
#include <string>
#include <vector>

#include "host/jobs/examine.hpp"

namespace ddf::report {

struct Calibration {
  static constexpr int kBins = 10;
  static constexpr int kLags = 20;

  int sensor = 0;
  double count = 0;
  std::array<double, kBins> bins{};  ///< How many probabilities fell into each.
  double covered = 0;                ///< The share within the 90 % interval.
  /// Of the standardised innovations, at lags of one row and more; with the numbers of their pairs.
  std::array<double, kLags> correlations{}, pairs{};
  std::vector<std::string> faults;  ///< Clauses that follow its name.
};

/// Of the sensors that have innovations, those with faults first. A right model has a fault in
/// about one page of a thousand.
std::vector<Calibration> calibrations_of(const Examination& examination, int observed);

}  // namespace ddf::report
