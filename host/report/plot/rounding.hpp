// Figures with as many digits as they deserve.
#pragma once

#include <string>

#include "host/jobs/evaluation/results.hpp"

namespace ddf::report {

struct Rounded {
  std::string value;
  std::string error;  ///< Empty if there is none.
};

/// Rounds the error to one digit, or two if it starts with 1 or 2, and the value to the same place.
/// A value without an error gets three digits.
Rounded rounded(const Statistic& statistic);

/// Formats the nearest integer, as in 12,345.
std::string count_text(double count);

/// Formats a duration in the unit that suits it, from µs to s.
std::string duration_text(double seconds);

}  // namespace ddf::report
