#include "host/report/plot/axis.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>

namespace ddf::report {
namespace {

constexpr double kHuge = 1e150;  // Differences and ratios of values within it cannot overflow.
constexpr double kTiny = 1 / kHuge;
constexpr double kLogRatio = 10;  // Values this far apart ask for a logarithmic scale.
constexpr double kSlack = 1e-9;

double power_of_ten(int exponent) { return std::pow(10.0, exponent); }
int decade_of(double size) { return static_cast<int>(std::floor(std::log10(size) + kSlack)); }

std::string decimal(double value, int decimals) {
  return fmt::format("{}{:.{}f}", value < 0 ? "−" : "", std::abs(value), std::max(decimals, 0));
}

/// Multiples of `factor` times ten to the `decade`.
std::vector<Tick> multiples(double low, double high, int factor, int decade) {
  const double step = factor * power_of_ten(decade);
  const int first = decade_of(std::max(std::abs(low), std::abs(high)));
  // An exponent shortens no label whose digits are all needed, as those of a clock's seconds are.
  const bool scientific = first < -4 || (first > 5 && decade > 2);
  std::vector<Tick> ticks;
  for (auto i = std::llround(std::ceil(low / step - kSlack));
       static_cast<double>(i) <= high / step + kSlack; ++i) {
    const double value = static_cast<double>(i) * step;
    if (!scientific) {
      ticks.push_back({value, decimal(value, -decade)});
    } else if (i == 0) {
      ticks.push_back({0, "0"});
    } else {
      ticks.push_back({value, decimal(value / power_of_ten(first), first - decade), first});
    }
  }
  return ticks;
}

std::vector<Tick> linear_ticks(double low, double high, int most) {
  for (int decade = decade_of((high - low) / (most + 1));; ++decade) {
    for (const int factor : {1, 2, 5}) {
      std::vector<Tick> ticks = multiples(low, high, factor, decade);
      if (std::ssize(ticks) <= most) return ticks;
    }
  }
}

Tick power_tick(int factor, int decade, bool plain) {
  const double value = factor * power_of_ten(decade);
  if (plain) return {value, decimal(value, -decade)};
  if (std::abs(factor) == 1) return {value, factor < 0 ? "−" : "", decade};
  return {value, decimal(factor, 0), decade};
}

}  // namespace

void Range::include(double value) {
  if (std::isnan(value)) return;
  low = std::min(low, std::clamp(value, -kHuge, kHuge));
  high = std::max(high, std::clamp(value, -kHuge, kHuge));
}

Axis::Axis(Range range, double margin) {
  if (range.is_empty()) range = {0, 1};
  const double size = std::max(std::abs(range.low), std::abs(range.high));
  if (range.high - range.low <= std::max(1e-12 * size, kTiny)) {
    const double half = size > kTiny ? 0.1 * size : 1;
    range = {range.low - half, range.high + half};
  }
  span(range, margin);
}

Axis Axis::fitting(const std::vector<double>& values, const std::vector<double>& bounds) {
  constexpr double kMargin = 0.06;
  Range range;
  std::vector<double> sizes;
  for (const double value : values) {
    range.include(value);
    if (std::abs(value) > kTiny) sizes.push_back(std::min(std::abs(value), kHuge));
  }
  std::ranges::sort(sizes);

  Axis axis;
  if (!sizes.empty() && range.low >= 0 && sizes.back() > kLogRatio * sizes.front()) {
    axis.scale_ = Scale::kLog;
    range.low = sizes.front();
  } else if (!sizes.empty()) {
    // Values below zero are mostly noise, which the logarithmic part would magnify.
    const double small = std::max(sizes[sizes.size() / 4], -5 * range.low);
    if (sizes.back() > kLogRatio * small) axis.scale_ = Scale::kSignedLog;
    axis.linear_decade_ = decade_of(small);
  }
  // A band that nears zero would stretch a logarithmic scale without end.
  const double floor = axis.scale_ == Scale::kLog ? range.low / 2 : -kHuge;
  for (const double bound : bounds) {
    if (bound >= floor) range.include(bound);
  }
  if (axis.scale_ == Scale::kLinear) return Axis(range, kMargin);
  axis.span(range, kMargin);
  return axis;
}

void Axis::span(Range range, double margin) {
  const double extra = margin * (warp(range.high) - warp(range.low));
  low_ = warp(range.low) - extra;
  high_ = warp(range.high) + extra;
}

double Axis::warp(double value) const {
  if (scale_ == Scale::kLinear) return value;
  if (scale_ == Scale::kLog) return std::log10(std::max(value, kTiny * kTiny));
  return std::asinh(2 * value / power_of_ten(linear_decade_));
}

bool Axis::can_show(double value) const {
  return std::isfinite(value) && (scale_ != Scale::kLog || value > 0);
}

double Axis::position(double value) const {
  const double fraction = (warp(value) - low_) / (high_ - low_);
  return std::isnan(fraction) ? 0 : std::clamp(fraction, -100.0, 100.0);
}

bool Axis::covers(double value) const { return std::abs(position(value) - 0.5) <= 0.5 + kSlack; }

std::vector<Tick> Axis::ticks(int most) const {
  if (calendar_) return date_ticks(*calendar_, {low_, high_}, most);
  if (scale_ == Scale::kLinear) return linear_ticks(low_, high_, most);
  return scale_ == Scale::kLog ? log_ticks(most) : signed_log_ticks(most);
}

std::vector<Tick> Axis::log_ticks(int most) const {
  const auto every = [&](int stride, std::initializer_list<int> factors) {
    const bool plain = low_ > -3 && high_ < 4;
    std::vector<Tick> ticks;
    for (int decade = static_cast<int>(std::floor(low_)); decade <= high_; ++decade) {
      for (const int factor : factors) {
        Tick tick = power_tick(factor, decade, plain);
        if (decade % stride == 0 && covers(tick.value)) ticks.push_back(std::move(tick));
      }
    }
    return ticks;
  };
  if (auto ticks = every(1, {1, 2, 5}); std::ssize(ticks) <= most) return ticks;
  if (auto ticks = every(1, {1, 3}); high_ - low_ < 3 && std::ssize(ticks) <= most) return ticks;
  for (int stride = 1;; ++stride) {
    if (auto ticks = every(stride, {1}); std::ssize(ticks) <= most) return ticks;
  }
}

std::vector<Tick> Axis::signed_log_ticks(int most) const {
  const int top = linear_decade_ + decade_of(std::sinh(std::max(-low_, high_)) / 2);
  const bool plain = linear_decade_ >= -3 && top < 4;
  for (int stride = 1;; ++stride) {
    std::vector<Tick> ticks = {{0, "0"}};
    for (int decade = linear_decade_ + stride - 1; decade <= top; decade += stride) {
      ticks.insert(ticks.begin(), power_tick(-1, decade, plain));
      ticks.push_back(power_tick(1, decade, plain));
    }
    std::erase_if(ticks, [&](const Tick& tick) { return !covers(tick.value); });
    if (std::ssize(ticks) <= most) return ticks;
  }
}

std::vector<double> Axis::minor_ticks() const {
  std::vector<double> values;
  if (scale_ != Scale::kLog || high_ - low_ > 7) return values;
  for (int decade = static_cast<int>(std::floor(low_)); decade <= high_; ++decade) {
    for (int factor = 1; factor < 10; ++factor) {
      const double value = factor * power_of_ten(decade);
      if (covers(value)) values.push_back(value);
    }
  }
  return values;
}

}  // namespace ddf::report
