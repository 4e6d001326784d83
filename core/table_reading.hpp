// The settings of a problem that say how its tables are read.
#pragma once

#include <cmath>
#include <functional>
#include <optional>
#include <string>
#include <vector>

#include "core/calendar.hpp"

namespace ddf {

/// What a problem says about the times, the labels and the missing values in its tables.
struct TableReading {
  /// time.unit; days if not given. With it, or with `start_date`, eight digits are a date.
  std::optional<TimeUnit> unit;
  DateOrder order = DateOrder::kUnknown;

  // time.start is one of these three. Dates count from `start_date`, or else from their sequence's
  // first row. Numbers stay as they are in the file.
  double start = 0;  ///< A table of dates is refused unless this is zero.
  /// If `starts_at_first_row` is set too, this is time.origin, which says only where t is zero.
  std::optional<Instant> start_date;
  bool starts_at_first_row = false;
  bool has_default_start = false;  ///< Whether nobody has set time.start.

  // The codes for a missing value, from observation.missing.
  std::vector<double> missing_numbers;
  std::vector<std::string> missing_words;

  Zone zone = nullptr;  ///< time.zone

  /// data.sequence. An empty name says that no unread column tells sequences apart.
  std::optional<std::string> labels;
  bool needs_labels = false;  ///< Whether a table without that column is refused.

  /// The time of a sequence's row, counted from one, in a table that has no column of times.
  /// Without this function such a table is refused.
  std::function<double(int)> row_time;
  double step = 1;  ///< time.step
  /// Whether the model is a map that runs once a day only because nothing else was set.
  bool maps_days_by_default = false;

  /// The name of the column that labels the sequences, in input and output alike.
  std::string label_column() const { return labels && !labels->empty() ? *labels : "sequence"; }

  /// Whether the time since the start is unknown, because only one of the two has a zone.
  bool start_conflicts_with(bool has_zone) const {
    return zone == nullptr && has_fixed_length(unit.value_or(TimeUnit::kDay)) && start_date &&
           start_date->has_clock && start_date->has_zone != has_zone;
  }

  /// The calendar that counts from `start_date`, or else from `first`. Steps of whole years keep to
  /// the calendar, since steps of 365.25 days would wander off the rows' date and time of day.
  Calendar calendar_from(Instant first) const {
    const bool is_yearly = unit == TimeUnit::kYear && step == std::floor(step);
    return {.origin = start_date.value_or(first),
            .unit = is_yearly ? TimeUnit::kCalendarYear : unit.value_or(TimeUnit::kDay),
            .zone = zone};
  }

  /// The calendar for times that no table gave, such as simulated ones, if the start is a date.
  std::optional<Calendar> calendar(double between_rows) const {
    if (!start_date) return std::nullopt;
    return calendar_from(*start_date).for_steps_of(between_rows);
  }
};

}  // namespace ddf
