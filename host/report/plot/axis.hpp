// The axes of a plot: their ranges, scales and ticks.
#pragma once

#include <limits>
#include <optional>
#include <string>
#include <vector>

#include "core/calendar.hpp"

namespace ddf::report {

struct Range {
  double low = std::numeric_limits<double>::infinity();
  double high = -std::numeric_limits<double>::infinity();

  bool is_empty() const { return low > high; }
  void include(double value);
  void include_all(const std::vector<double>& values) {
    for (const double value : values) include(value);
  }
};

/// A tick is labelled with its digits, times ten to the exponent if it has one. A bare power has no
/// digits.
struct Tick {
  double value = 0;
  std::string digits;
  std::optional<int> exponent;
};

/// Places ticks at round dates or times of day. There are at most `most`, which is at least three.
std::vector<Tick> date_ticks(const Calendar& calendar, Range range, int most);

/// Maps values to fractions of a panel's side.
class Axis {
 public:
  /// kSignedLog is linear around zero and logarithmic away from it.
  enum class Scale { kLinear, kLog, kSignedLog };

  Axis() = default;

  /// A linear axis, with a margin at each end as a fraction of the range. A range that is empty or
  /// a single value is widened.
  explicit Axis(Range range, double margin = 0);

  /// An axis on the scale that shows the values best. It also takes in the bounds, within reason.
  /// Exact zeros are no obstacle to a logarithmic scale, which leaves them out.
  static Axis fitting(const std::vector<double>& values, const std::vector<double>& bounds = {});

  /// Extends the high end by a fraction of the range.
  void add_headroom(double fraction) { high_ += fraction * (high_ - low_); }

  /// With a calendar, a linear axis has dates for ticks.
  void set_calendar(const std::optional<Calendar>& calendar) { calendar_ = calendar; }

  Scale scale() const { return scale_; }
  bool can_show(double value) const;

  /// 0 at the low end and 1 at the high end; finite for any value.
  double position(double value) const;

  /// Ticks at round values, in rising order. There are at most `most`, which is at least three.
  std::vector<Tick> ticks(int most) const;

  /// Unlabelled steps between the ticks of a logarithmic scale.
  std::vector<double> minor_ticks() const;

 private:
  double warp(double value) const;
  void span(Range range, double margin);
  bool covers(double value) const;
  std::vector<Tick> log_ticks(int most) const;
  std::vector<Tick> signed_log_ticks(int most) const;

  Scale scale_ = Scale::kLinear;
  int linear_decade_ = 0;      ///< The power of ten where kSignedLog turns logarithmic.
  double low_ = 0, high_ = 1;  ///< The ends, after `warp`.
  std::optional<Calendar> calendar_;
};

}  // namespace ddf::report
