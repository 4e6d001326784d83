// A time series of observations, as every job takes it.
#pragma once

#include <optional>
#include <string>
#include <vector>

#include "core/calendar.hpp"

namespace ddf {

/// The observations of one realisation of a model.
struct Sequence {
  std::string label;
  std::vector<double> times;         ///< They never decrease.
  std::vector<double> observations;  ///< [times][observed]; NaN where one is missing.
  std::vector<double> states;        ///< [times][d] where the sequence was simulated, else empty.
  std::optional<Calendar> calendar;  ///< Set if the times were given as dates.
  std::vector<double> inputs;        ///< [times][inputs that come with rows]
  std::string source;  ///< The absolute path of the file that it was read from, if any.
};

}  // namespace ddf
