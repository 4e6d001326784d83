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
  std::array<double, kBins> bins{};  ///< The histogram of the predicted probabilities.
  double covered = 0;                ///< The share within the 90 % interval.
  /// The autocorrelations of the standardised innovations from a lag of one row on, and how many
  /// pairs each rests on.
  std::array<double, kLags> correlations{}, pairs{};
  std::vector<std::string> faults;  ///< Each is a clause that follows the sensor's name.
};

/// Checks each sensor that has innovations, and puts those with faults first. A right model has a
/// fault in about one page of a thousand.
std::vector<Calibration> calibrations_of(const Examination& examination, int observed);

}  // namespace ddf::report
