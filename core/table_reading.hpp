#pragma once

#include <optional>
#include <string>
#include <vector>

#include "core/calendar.hpp"

namespace ddf {

/// What a problem says about the times and the missing values in its tables.
struct TableReading {
  /// time.unit; days if not given. With it, or with `start_date`, eight digits are a date.
  std::optional<TimeUnit> unit;
  DateOrder order = DateOrder::kUnknown;

  // time.start is one of these three. Dates count from `start_date`, or else from their sequence's
  // first row. Numbers stay as they are in the file.
  double start = 0;  ///< Dates are refused unless it is zero.
  std::optional<Instant> start_date;
  bool starts_at_first_row = false;

  // observation.missing
  std::vector<double> missing_numbers;
  std::vector<std::string> missing_words;

  /// The model's time of the prior, for a sequence whose first row is at `first`.
  double prior_time(double first) const { return starts_at_first_row ? first : start; }

  /// For times that no table gave, such as simulated ones. None unless the start is a date.
  std::optional<Calendar> calendar(double step) const {
    if (!start_date) return std::nullopt;
    return Calendar{*start_date, unit.value_or(TimeUnit::kDay)}.for_steps_of(step);
  }
};

}  // namespace ddf
