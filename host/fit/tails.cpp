#include "host/fit/tails.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <array>
#include <cmath>
#include <numeric>

#include "host/fit/exploration.hpp"

namespace ddf::fit {
namespace {

/// Logarithms of the factor by which a value has grown, or has neared its bound.
constexpr std::array kTailDistances{0.0, 2.0, 4.0, 7.0, 11.0, 16.0, 22.0, 28.0};
/// A density this far below its top holds no mass within those distances.
constexpr double kNegligibleDepth = 30;

/// One end of one unknown's range. Heights are log-densities in the distance.
class Tail {
 public:
  Tail(const Search& search, const Landscape& landscape, const Height& height, Index i, bool is_up)
      : unknowns_(search.free_unknowns()),
        landscape_(landscape),
        height_(height),
        i_(i),
        is_up_(is_up),
        peak_(search.peak()) {}

  /// The power by which the density falls, or grows, with the factor, and how far below its top it
  /// is at a factor of a thousand. The power is −∞ if the density soon becomes negligible.
  Point follow() {
    const bool has_priors = std::ranges::any_of(
        unknowns_, [](const Unknown& own) { return own.log_prior.has_value(); });
    double top = -HUGE_VAL;
    for (const double distance : kTailDistances) {
      const Reached stop = visit(distance);
      if (!std::isfinite(stop.height)) break;
      const bool falls = !stops_.empty() && stop.height < stops_.back().height - 1;
      top = std::max(top, stop.height);
      stops_.push_back(stop);
      // Only a prior can make a density that falls towards a bound level out again.
      if (falls && std::isfinite(bound()) && !has_priors) return {-HUGE_VAL, 0};
      if (falls && stop.height < top - kNegligibleDepth) break;
    }
    const std::size_t last = stops_.size() - 1;
    if (stops_.size() < 4) return {-HUGE_VAL, 0};
    const std::size_t middle = (last + 1) / 2;
    const double rise = marginal(stops_[last]) - marginal(stops_[middle]);
    return {rise / (kTailDistances.at(last) - kTailDistances.at(middle)), top - stops_[3].height};
  }

 private:
  const Unknown& unknown() const { return unknowns_[i_]; }
  double bound() const { return is_up_ ? unknown().upper : unknown().lower; }

  /// The search for the mode of an improper posterior may itself have run far out.
  double value_at(double distance) const {
    constexpr double kFurthestOrigin = 1e6;
    const Unknown& own = unknown();
    const double mode = own.value(peak_.point[i_]);
    if (std::isfinite(bound())) {
      const double gap =
          std::max(std::abs(mode - bound()), std::abs(own.start - bound()) / kFurthestOrigin);
      return bound() + (is_up_ ? -gap : gap) * std::exp(-distance);
    }
    const double limit = kFurthestOrigin * std::max(std::abs(own.start), 1.0);
    const double origin = std::clamp(mode, -limit, limit);
    const double error = peak_.standard_error(i_) * own.slope(peak_.point[i_]);
    const double scale =
        std::max(std::abs(origin), std::isfinite(error) ? std::min(error, limit) : 1);
    return origin + (is_up_ ? scale : -scale) * std::expm1(distance);
  }

  Matrix other_axes(const Point& point) const {
    std::vector<int> others(point.size());
    std::iota(others.begin(), others.end(), 0);
    std::erase(others, i_);
    return first_axes(unknowns_, point).pick_columns(others);
  }

  /// The others may stay, or follow in proportion to the distance or to the value.
  Reached visit(double distance) const {
    std::vector<Point> starts{stops_.empty() ? peak_.point : stops_.back().point};
    if (const std::size_t count = stops_.size(); count > 1) {
      const double last = kTailDistances.at(count - 1);
      const double before = kTailDistances.at(count - 2);
      const Point step = along(stops_[count - 1].point, stops_[count - 2].point, -1);
      starts.push_back(along(starts.front(), step, (distance - last) / (last - before)));
      starts.push_back(
          along(starts.front(), step,
                (value_at(distance) - value_at(last)) / (value_at(last) - value_at(before))));
    }
    const double coordinate = unknown().coordinate(value_at(distance));
    for (Point& start : starts) start[i_] = coordinate;
    Reached stop{
        *std::ranges::max_element(starts, {}, [&](const Point& own) { return height_(own, 0); })};
    Effort effort = full_effort(landscape_);
    effort.tolerance = std::max(effort.tolerance, 0.1);
    if (stop.point == peak_.point) effort.runs = 0;
    stop = climb(height_, stop.point, other_axes(stop.point), effort);
    stop.height +=
        (std::isfinite(bound()) ? -distance : distance) - std::log(unknown().slope(coordinate));
    return stop;
  }

  /// With the others integrated out, by their widths.
  double marginal(const Reached& stop) const {
    const Matrix axes = other_axes(stop.point);
    double sum = stop.height;
    for (Index k = 0; k < axes.columns() && !landscape_.is_noisy; ++k) {
      const Point axis = column_of(axes, k);
      const Index moved = k < i_ ? k : k + 1;
      const double width =
          width_along(height_, stop.point, axis, 0.5, landscape_.most_stretch(axis, 1));
      sum += std::log(width * axis[moved]);
    }
    return sum;
  }

  std::vector<Unknown> unknowns_;
  const Landscape& landscape_;
  const Height& height_;
  Index i_;
  bool is_up_;
  const Peak& peak_;
  std::vector<Reached> stops_;
};

std::string improper_text(const Unknown& unknown, bool is_up) {
  const double bound = is_up ? unknown.upper : unknown.lower;
  const char* end = is_up ? "upper" : "lower";
  if (std::isfinite(bound)) {
    return fmt::format(
        "the posterior is improper: it has no finite mass as {} nears its {} bound of {}; move "
        "that bound inwards, or give a log_prior that has a finite integral there",
        unknown.name(), end, bound);
  }
  return fmt::format(
      "the posterior is improper: it has no finite mass as {0} {1} without limit; give {0} {2} {3} "
      "bound, or a proper prior or log_prior",
      unknown.name(), is_up ? "grows" : "falls", is_up ? "an" : "a", end);
}

}  // namespace

TailFaults examine_tails(const Evidence& evidence, const Search& search) {
  const Landscape landscape = search.landscape();
  const std::vector<Unknown>& unknowns = evidence.unknowns();
  const Task task = [&](Index k, const Height& height) {
    return Tail(search, landscape, height, k / 2, k % 2 == 1).follow();
  };
  const std::vector<Point> tails = landscape.share(2 * std::ssize(unknowns), task);
  const double slack = 0.05 + 0.2 * search.peak().noise;
  TailFaults faults;
  for (std::size_t k = 0; k < tails.size(); ++k) {
    const Unknown& own = unknowns[k / 2];
    const bool is_up = k % 2 == 1;
    const double power = tails[k][0];
    if (power > -slack && faults.improper.empty()) faults.improper = improper_text(own, is_up);
    // The square of the value weighs a million times more at a factor of a thousand.
    const bool weighs = tails[k][1] < std::log(1e6) + 2;
    if (power < -2 - slack || !weighs || std::isfinite(is_up ? own.upper : own.lower)) continue;
    faults.without_deviation = fmt::format(
        "the posterior of {} has so heavy a tail that it has no finite deviation, so only its "
        "draws and its interval hold; bound it, or give it a log_prior that falls faster",
        own.name());
  }
  return faults;
}

}  // namespace ddf::fit
