#include "host/fit/exploration.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>
#include <utility>

#include "baselines/gaussian/gaussian.hpp"
#include "core/base/layout.hpp"
#include "core/base/statistics.hpp"
#include "host/fit/range_scan.hpp"

namespace ddf::fit {
namespace {

/// Climbs that end this close in height may well have reached the same maximum, or equal ones.
constexpr double kEqualHeights = 0.02;
constexpr std::size_t kMostMaxima = 32;

/// The highest of them, in order.
std::vector<Reached> highest(std::vector<Reached> all, std::size_t count) {
  std::erase_if(all, [](const Reached& own) { return !std::isfinite(own.height); });
  std::ranges::sort(all, std::greater(), &Reached::height);
  all.resize(std::min(all.size(), count));
  return all;
}

class Explorer {
 public:
  Explorer(const Landscape& landscape, std::span<const Unknown> unknowns, bool is_posterior)
      : landscape_(landscape), unknowns_(unknowns), is_posterior_(is_posterior) {
    for (const Unknown& unknown : unknowns) start_.push_back(unknown.coordinate(unknown.start));
    axes_ = first_axes(unknowns, start_);
    lengthen_axes();
  }

  Exploration run(int starts) {
    const std::vector<Reached> ends = climb_from_starts(starts);
    if (ends.empty()) return {};
    best_ = ends.front();
    if (is_posterior_ || std::ranges::any_of(unknowns_, &Unknown::has_range)) measure_noise();
    keep(ends);
    if (is_posterior_ || disagree(ends) || shows_other_maxima()) search_widely();
    const auto is_lower = [&](const Reached& own) {
      return own.height < best_.height - kEqualHeights;
    };
    std::ranges::sort(maxima_.begin(), std::ranges::find_if(maxima_, is_lower), {},
                      [&](const Reached& own) { return distance(own.point, start_); });
    return {maxima_, failure_};
  }

 private:
  /// A start far below a parameter's own scale would give steps too short to feel any slope.
  void lengthen_axes() {
    constexpr double kLongest = 1e12;
    if (landscape_.is_noisy) return;
    const Task task = [&](Index i, const Height& height) {
      if (landscape_.is_curved[i] || std::isinf(height(start_, 0))) return Point{1};
      const double width = width_along(height, start_, column_of(axes_, i), 0.5, kLongest);
      return Point{width < kLongest ? std::max(width, 1.0) : 1};
    };
    Point factors;
    for (const Point& one : landscape_.share(axes_.columns(), task)) factors.push_back(one.front());
    axes_ = axes_ * Matrix::diagonal(factors);
  }

  Stream stream(Index number) const {
    return {landscape_.seed, Purpose::kFit, 0, static_cast<std::uint32_t>(number)};
  }

  // A start that is rejected is drawn again, from ever further away.
  std::vector<Reached> climb_from_starts(int starts) {
    constexpr Index kTries = 30;
    drawn_ = starts;
    const auto from_start = [&](Index number, const Height& height) {
      const Matrix normals = standard_normals(stream(number), axes_.rows(), kTries);
      Point start = start_;
      for (Index k = 0; k < kTries && ((number > 0 && k == 0) || std::isinf(height(start, 0))); ++k)
        start = along(start_, (1 + 0.2 * static_cast<double>(k)) * axes_, column_of(normals, k));
      return climb(height, start, axes_, full_effort(landscape_));
    };
    return highest(climb_side_by_side(landscape_, starts, from_start), starts);
  }

  void measure_noise() {
    constexpr int kRepeats = 6;
    if (!landscape_.is_noisy) return;
    const std::vector<double> runs = landscape_.heights(std::vector(kRepeats, best_.point));
    const double deviation = standard_error(runs) * std::sqrt(kRepeats);
    noise_ = std::isfinite(deviation) ? deviation : 0;
  }

  /// Whether only one start reached the highest maximum, or they found three different ones.
  bool disagree(const std::vector<Reached>& ends) const {
    const double gap = landscape_.is_noisy ? 10 : 0.1;
    int gaps = 0;
    for (std::size_t k = 1; k < ends.size(); ++k)
      gaps += ends[k - 1].height - ends[k].height > gap ? 1 : 0;
    return gaps > 1 || (ends.size() > 1 && ends[0].height - ends[1].height > gap);
  }

  RangeScan scan_through(const Reached& through, Index i) const {
    return {landscape_, unknowns_[i], i, through, noise_};
  }

  /// A first look along each range that has two bounds.
  bool shows_other_maxima() const {
    for (Index i = 0; i < std::ssize(unknowns_); ++i) {
      if (!unknowns_[i].has_range()) continue;
      RangeScan scan = scan_through(best_, i);
      scan.spread(landscape_.is_noisy ? 10 : 16);
      if (scan.summits().size() > 1 || scan.has_plateau()) return true;
    }
    return false;
  }

  void search_widely() {
    constexpr int kMostRounds = 4;
    std::vector<Reached> seeds = summits_through({start_, landscape_.heights({start_}).front()});
    bool has_risen = true;
    for (int round = 0; round < kMostRounds; ++round) {
      const double before = best_.height;
      if (has_risen) {
        append(seeds, summits_through(best_));
        append(seeds, highest_in_box());
      }
      const bool has_more = keep(climb_from(std::exchange(seeds, {}), 8 << round));
      has_risen = best_.height > before + 1 + 3 * noise_;
      if (!has_risen && !(is_posterior_ && has_more)) return;
    }
    if (!has_risen && maxima_.size() < kMostMaxima) return;
    failure_ =
        "the search kept finding new maxima, so it may have missed the highest; give the "
        "parameters narrower bounds in [fit]";
  }

  RangeScan full_scan(const Reached& through, Index i) const {
    const bool has_range = unknowns_[i].has_range();
    const Index fewest = (landscape_.is_noisy ? 32 : 256) / (is_posterior_ ? 2 : 1);
    RangeScan scan = scan_through(through, i);
    scan.spread(has_range ? fewest : fewest / 2);
    if (is_posterior_ && !has_range) scan.reach_out(fewest / 2);
    scan.resolve((landscape_.is_noisy ? 512 : 16384) / (has_range ? 1 : 16));
    return scan;
  }

  /// The highest summits along each unknown's whole range, while the others stay.
  std::vector<Reached> summits_through(const Reached& through) {
    const bool is_best = through.point == best_.point;
    std::vector<Reached> found;
    for (Index i = 0; i < std::ssize(unknowns_); ++i) {
      const bool has_range = unknowns_[i].has_range();
      if (!has_range && !is_best) continue;
      const RangeScan scan = full_scan(through, i);
      append(found, highest(scan.summits(), is_posterior_ ? 12 : 5));
      if (!has_range || !is_best || !scan.is_inconclusive()) continue;
      failure_ = fmt::format("{} has too many maxima between its bounds to search; narrow them",
                             unknowns_[i].name());
    }
    return found;
  }

  /// The best point with each range of two bounds drawn anew.
  Point drawn_in_box(const Stream& random) const {
    Point point = best_.point;
    for (std::uint32_t i = 0; i < point.size(); ++i) {
      const Unknown& own = unknowns_[i];
      const double share = to_unit(random.words(1, i).x);
      if (own.has_range()) point[i] = own.coordinate(std::lerp(own.lower, own.upper, share));
    }
    return point;
  }

  /// For a maximum that shows only when several unknowns are right at once.
  std::vector<Reached> highest_in_box() {
    const auto ranges = std::ranges::count_if(unknowns_, &Unknown::has_range);
    if (ranges < 2) return {};
    const Index for_each_range = is_posterior_ ? 128 : 512;
    std::vector<Point> points((landscape_.is_noisy ? 16 : for_each_range) * ranges);
    for (Point& point : points) point = drawn_in_box(stream(drawn_++));
    const std::vector<double> heights = landscape_.heights(points);
    std::vector<Reached> all;
    all.reserve(points.size());
    for (std::size_t k = 0; k < points.size(); ++k) all.push_back({points[k], heights[k]});
    return highest(std::move(all), 4);
  }

  /// Models often keep their likelihood when signs change, so every other start tries that alone.
  Point scattered(Index number) const {
    const Stream random = stream(number);
    const bool only_signs = number % 2 == 0;
    Point point = only_signs ? best_.point : drawn_in_box(random);
    const Matrix normals = standard_normals(random, std::ssize(point), 1);
    for (Index i = 0; i < std::ssize(point); ++i) {
      const Unknown& own = unknowns_[i];
      const double mirrored = -own.value(point[i]);
      if (only_signs && own.allows(mirrored) && (number % 8 == 0 || normals(i, 0) > 0))
        point[i] = own.coordinate(mirrored);
      if (only_signs || own.has_range()) continue;
      point[i] = own.is_bounded() ? point[i] + 1.5 * normals(i, 0)
                                  : 1.5 * normals(i, 0) * std::max(std::abs(point[i]), axes_(i, i));
    }
    return point;
  }

  /// A seed lies on its hill already, and keeps to it by short steps.
  std::vector<Reached> climb_from(const std::vector<Reached>& seeds, Index scattered_starts) {
    const Index first = std::exchange(drawn_, drawn_ + scattered_starts);
    const auto from_one = [&](Index k, const Height& height) {
      const bool is_seed = k >= scattered_starts;
      const Point start = is_seed ? seeds[k - scattered_starts].point : scattered(first + k);
      if (start == best_.point || std::isinf(height(start, 0))) return Reached{start, -HUGE_VAL};
      const Matrix axes = first_axes(unknowns_, start);
      return climb(height, start, is_seed ? narrowed(height, start, axes) : axes,
                   full_effort(landscape_));
    };
    const Index count = scattered_starts + std::ssize(seeds);
    return highest(climb_side_by_side(landscape_, count, from_one), count);
  }

  double distance(const Point& from, const Point& to) const {
    double sum = 0;
    for (Index i = 0; i < std::ssize(from); ++i)
      sum += std::pow((to[i] - from[i]) / axes_(i, i), 2);
    return sum;
  }

  // The shares are uneven, so that evenly spaced maxima cannot hide the valleys.
  bool has_valley(const Reached& from, const Reached& to) const {
    std::vector<Point> between;
    for (const double share : {0.29, 0.5, 0.83})
      between.push_back(along(from.point, along(to.point, from.point, -1), share));
    return std::ranges::min(landscape_.heights(between)) <
           std::min(from.height, to.height) - (landscape_.is_noisy ? 2 + 4 * noise_ : 0.3);
  }

  /// Takes in the ends of climbs, highest first. Returns whether one is a new maximum that matters.
  bool keep(const std::vector<Reached>& ends) {
    if (!ends.empty() && ends.front().height > best_.height) best_ = ends.front();
    const double least = best_.height - (is_posterior_ ? 12 : 2.5) - 2 * noise_;
    std::erase_if(maxima_, [&](const Reached& own) { return own.height < least; });
    bool has_more = false;
    for (const Reached& end : ends) {
      if (end.height < least) break;
      const auto nearest = std::ranges::min_element(
          maxima_, {}, [&](const Reached& own) { return distance(own.point, end.point); });
      if (nearest == maxima_.end() || has_valley(*nearest, end)) {
        maxima_.push_back(end);
        has_more = true;
      } else if (end.height > nearest->height) {
        *nearest = end;
      }
    }
    maxima_ = highest(std::move(maxima_), kMostMaxima);
    return has_more;
  }

  const Landscape& landscape_;
  std::span<const Unknown> unknowns_;
  bool is_posterior_;
  Point start_;
  Matrix axes_;
  Index drawn_ = 0;  ///< How many random points there have been.
  double noise_ = 0;
  Reached best_;
  std::vector<Reached> maxima_;
  std::string failure_;
};

}  // namespace

Exploration explore(const Landscape& landscape, std::span<const Unknown> unknowns, int starts,
                    bool is_posterior) {
  return Explorer(landscape, unknowns, is_posterior).run(starts);
}

Matrix first_axes(std::span<const Unknown> unknowns, const Point& point) {
  Point steps;
  for (std::size_t i = 0; i < point.size(); ++i) {
    const Unknown& unknown = unknowns[i];
    const double size = std::max(std::abs(unknown.value(point[i])), std::abs(unknown.start));
    const double step = (size == 0 ? 1 : size) / unknown.slope(point[i]);
    steps.push_back((unknown.is_curved() ? std::min(step, 1.0) : step) / 2);
  }
  return Matrix::diagonal(steps);
}

}  // namespace ddf::fit
