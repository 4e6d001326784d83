#include "host/fit/profile.hpp"

#include <algorithm>
#include <cmath>
#include <map>
#include <utility>

#include "core/algebra/decompositions.hpp"
#include "core/base/layout.hpp"

namespace ddf::fit {
namespace {

constexpr double kNormalQuantile = 1.959963984540054;

/// The search's coordinates, and one more for each unknown that lies on a bound. Its square is the
/// distance from the bound, so that the unknown can both stay there and leave.
class AllUnknowns {
 public:
  AllUnknowns(Evidence& evidence, const Search& search)
      : search_(search), unknowns_(evidence.unknowns()), order_(search.free()) {
    std::vector<bool> is_curved = search.landscape().is_curved;
    for (std::size_t k = 0; k < unknowns_.size(); ++k) {
      if (std::ranges::count(search.free(), k) == 0) order_.push_back(k);
    }
    is_curved.resize(order_.size(), false);
    landscape_ = evidence.landscape().derived(
        is_curved, [this](const Height& height, const Point& point, std::uint64_t trial) {
          const Point values = values_at(point);
          return allow(unknowns_, values) ? height(values, trial) : -HUGE_VAL;
        });
  }
  AllUnknowns(const AllUnknowns&) = delete;
  AllUnknowns& operator=(const AllUnknowns&) = delete;

  const Landscape& landscape() const { return landscape_; }
  std::size_t unknown_of(Index i) const { return order_[i]; }
  bool is_on_bound(Index i) const { return i >= std::ssize(search_.free()); }

  Point values_at(const Point& point) const {
    Point values = search_.values_at(point);
    for (std::size_t i = search_.free().size(); i < order_.size(); ++i) {
      const Unknown& own = unknowns_[order_[i]];
      double& value = values[order_[i]];
      value += (own.start - value) * point[i] * point[i];
    }
    return values;
  }

  /// A peak of the search in these coordinates.
  Peak widened(Peak peak) const {
    const Index free = std::ssize(peak.point);
    const Index size = std::ssize(order_);
    Matrix axes = Matrix::identity(size);
    if (free > 0) axes.set_block(0, 0, peak.axes);
    peak.point.resize(size);
    const Task task = [&](Index k, const Height& height) {
      return Point{
          width_along(height, peak.point, column_of(axes, free + k), 0.5 + peak.noise, 1e3)};
    };
    const std::vector<Point> widths = landscape_.share(size - free, task);
    for (Index i = free; i < size; ++i) {
      axes(i, i) = widths[i - free].front();
      peak.conditional_widths.push_back(axes(i, i));
      peak.is_flat.push_back(false);
    }
    peak.axes = axes;
    return peak;
  }

 private:
  const Search& search_;
  const std::vector<Unknown>& unknowns_;
  std::vector<std::size_t> order_;
  Landscape landscape_;
};

/// The same span, turned into axes of rising length, so that a climb can get back
/// onto a ridge by the short ones alone. Near a bound a logarithm's error is huge, so steps are
/// shorter.
Matrix climbing_axes(const Landscape& landscape, const Peak& peak, Matrix axes) {
  Point inverse_widths;
  for (const double width : peak.conditional_widths) inverse_widths.push_back(1 / width);
  const Matrix scaled = Matrix::diagonal(inverse_widths) * axes;
  axes = axes * spectrum_of(scaled.transposed() * scaled).vectors;
  Point stretches;
  for (Index k = 0; k < axes.columns(); ++k)
    stretches.push_back(std::min(1.0, landscape.most_stretch(column_of(axes, k), 1.5)));
  return axes * Matrix::diagonal(stretches);
}

/// Follows one coordinate's profile to one side of a peak, until it has fallen by 1.92 from `top`.
/// The root of twice the fall is nearly linear in the distance, so that is what it interpolates.
class ProfileWalk {
 public:
  ProfileWalk(const Landscape& landscape, const Height& height, const Peak& peak, double top,
              Index coordinate, double side)
      : height_(height),
        coordinate_(coordinate),
        top_(top),
        noise_(peak.noise),
        is_noisy_(landscape.is_noisy),
        is_flat_(std::isinf(peak.standard_error(coordinate))),
        stops_{{0, {peak.point, peak.height}}} {
    const Index size = peak.axes.rows();
    const Matrix row = peak.axes.block(coordinate, 0, 1, size);
    const Matrix turned = peak.axes * triangularize(row, size).rotation;
    const bool is_curved = landscape.is_curved[coordinate];
    const double error = turned(coordinate, 0);
    double unit = std::abs(error);
    if (is_flat_) unit = is_curved ? 0.3 : 0.3 * std::max(std::abs(peak.point[coordinate]), unit);
    if (is_curved) unit = std::min(unit, 1.0);
    may_trust_quadratic_ = unit == std::abs(error) && !peak.is_on_ridge(coordinate);
    // A search may have run far out on a plateau, and the way back is then so much longer.
    const double way_back = std::max(-side * peak.point[coordinate], 0.0);
    furthest_ = is_curved ? (24 + way_back) / unit : 1e4;
    direction_ = along(Point(size), column_of(turned, 0), side * unit / error);
    for (Index k = 0; k < size; ++k) {
      if (landscape.is_curved[k]) direction_[k] = std::clamp(direction_[k], -1.0, 1.0);
    }
    if (size == 1) return;
    others_ = climbing_axes(landscape, peak, turned.block(0, 1, size, size - 1));
    // Holding a coordinate of the ridge uses up one of its directions.
    const Index bent = std::min(peak.ridge_axes - (peak.is_on_ridge(coordinate) ? 1 : 0), size - 2);
    if (bent <= 0) return;
    lengthwise_ = others_.block(0, size - 1 - bent, size, bent);
    others_ = others_.block(0, 0, size, size - 1 - bent);
  }

  /// The point at the interval's end, or nothing if the profile stays too high.
  std::optional<Point> run() {
    constexpr int kMostStops = 30;
    if (is_noisy_ && may_trust_quadratic_ && agrees_with_quadratic())
      return predicted(kNormalQuantile);
    double distance = 1;
    for (int stops = 0; stops < kMostStops; ++stops) {
      const double miss = std::abs(root_of(visit(distance).height) - kNormalQuantile);
      double next = next_distance();
      if (miss < 0.06 + noise_ / 4 || std::abs(next / distance - 1) < 1e-3) {
        if (distance == furthest_ && miss > 0.06) return std::nullopt;
        next = std::clamp(next, 0.8 * distance, 1.25 * distance);
        Point limit = predicted(next);
        if (!is_noisy_) visit(1.3 * next);  // The report's curve goes on past the line.
        return limit;
      }
      // That the model fails many orders of magnitude away says nothing about the data.
      if (std::isinf(miss) && distance > furthest_ / 2) return std::nullopt;
      distance = next;
    }
    return predicted(distance);
  }

  /// By their distances.
  const std::map<double, Reached>& stops() const { return stops_; }

 private:
  double root_of(double height) const { return std::sqrt(2 * std::max(top_ - height, 0.0)); }

  /// On the line through the two stops around that distance, or else through the last two.
  Point predicted(double distance) const {
    if (stops_.size() == 1) return along(stops_.at(0).point, direction_, distance);
    const auto far =
        distance < stops_.rbegin()->first ? stops_.upper_bound(distance) : std::prev(stops_.end());
    const auto near = std::prev(far);
    return along(near->second.point, along(far->second.point, near->second.point, -1),
                 (distance - near->first) / (far->first - near->first));
  }

  /// A climb on noisy heights ends on a lucky one, so those are measured afresh.
  double measured(const Point& point, int repeats) {
    double sum = 0;
    for (int k = 0; k < repeats; ++k) sum += height_(point, ++trial_);
    return sum / repeats;
  }

  const Reached& visit(double distance) {
    Point start = predicted(distance);
    // The prediction may overshoot where the others have stopped following.
    const Reached& last = std::prev(stops_.lower_bound(distance))->second;
    if (height_(start, 0) < last.height - 5 - 3 * noise_) {
      Point beside = last.point;
      beside[coordinate_] = start[coordinate_];
      if (height_(beside, 0) > height_(start, 0)) start = beside;
    }
    const auto size = static_cast<int>(start.size());
    const Effort effort =
        is_noisy_ ? Effort{5 * size, 1, true} : Effort{100 * size, 2e-2, !is_flat_};
    Reached end = lengthwise_.columns() == 0
                      ? climb(height_, start, others_, effort)
                      : climb_along_ridge(height_, start, lengthwise_, others_, effort);
    if (is_noisy_) end.height = measured(end.point, 4);
    return stops_[distance] = end;
  }

  /// Whether runs at the quadratic's own limit give no reason to doubt it.
  bool agrees_with_quadratic() {
    const Point limit = predicted(kNormalQuantile);
    const double height = measured(limit, 3);
    if (!(std::abs(top_ - height - kIntervalDrop) < 0.3 + 1.5 * noise_)) return false;
    stops_[kNormalQuantile] = {limit, height};
    stops_[1] = {predicted(1), measured(predicted(1), 1)};
    return true;
  }

  double next_distance() const {
    const auto is_outside = [&](const auto& stop) {
      return root_of(stop.second.height) > kNormalQuantile;
    };
    const auto outside = std::find_if(std::next(stops_.begin()), stops_.end(), is_outside);
    const auto far = outside == stops_.end() ? std::prev(outside) : outside;
    const auto near = std::prev(far);
    const double low = root_of(near->second.height);
    const double rise = root_of(far->second.height) - low;
    const double share = rise > 0 ? (kNormalQuantile - low) / rise : HUGE_VAL;
    if (outside == stops_.end()) {
      return std::min(
          {near->first + share * (far->first - near->first), 3 * far->first, furthest_});
    }
    // Interpolation is slow to close in on a wall, so a wide bracket is cut by a fair part.
    return std::lerp(near->first, far->first, rise > 1.5 ? std::clamp(share, 0.25, 1.0) : share);
  }

  const Height& height_;
  Index coordinate_;
  double top_, noise_;
  bool is_noisy_, is_flat_;
  std::map<double, Reached> stops_;
  Point direction_;  ///< A distance of one is a standard error, or a shorter step.
  bool may_trust_quadratic_ = false;
  Matrix others_, lengthwise_;  ///< The others move along these; the latter follow a ridge.
  double furthest_ = 0;
  std::uint64_t trial_ = std::uint64_t{1} << 29;
};

/// The interval's end on one side, and then for each stop its height and the values of all
/// unknowns.
Point walk_one_side(const Evidence& evidence, const AllUnknowns& all, const Peak& peak, double top,
                    Index task, const Height& height) {
  const Index i = task / 2;
  const std::size_t k = all.unknown_of(i);
  const Unknown& unknown = evidence.unknowns()[k];
  const bool goes_up = task % 2 == 1;
  const double bound = goes_up ? unknown.upper : unknown.lower;
  if (all.is_on_bound(i) && goes_up == (all.values_at(peak.point)[k] > unknown.start))
    return {bound};
  ProfileWalk walk(all.landscape(), height, peak, top, i, goes_up ? 1 : -1);
  const std::optional<Point> limit = walk.run();
  Point packed{limit ? std::clamp(all.values_at(*limit)[k], unknown.lower, unknown.upper) : bound};
  for (const auto& [distance, stop] : walk.stops()) {
    packed.push_back(stop.height);
    append(packed, all.values_at(stop.point));
  }
  return packed;
}

}  // namespace

bool is_mirror_image(const Peak& first, const Peak& second) {
  return std::abs(first.height - second.height) < 1e-4 + first.noise;
}

// Another maximum that is nearly as high widens the intervals, unless it is a mirror image.
Profiles take_profiles(Evidence& evidence, const Search& search) {
  const AllUnknowns all(evidence, search);
  const Index size = std::ssize(evidence.unknowns());
  const double top = search.peak().height;
  double highest = top + (evidence.is_noisy() ? 1 + 3 * search.peak().noise : 0.01);
  Profiles result{std::vector<UnknownProfile>(size)};
  std::vector<std::map<double, double>> curves(size);
  for (const Peak& mode : search.modes()) {
    if (mode.point != search.peak().point &&
        (top - mode.height > kIntervalDrop || is_mirror_image(mode, search.peak())))
      continue;
    const Peak peak = all.widened(mode);
    const std::vector<Point> sides = all.landscape().share(
        2 * size, std::bind_front(walk_one_side, std::cref(evidence), std::cref(all), peak, top));
    for (Index task = 0; task < 2 * size; ++task) {
      const std::size_t k = all.unknown_of(task / 2);
      UnknownProfile& profile = result.of_unknowns[k];
      profile.low = std::min(profile.low, sides[task].front());
      profile.high = std::max(profile.high, sides[task].front());
      for (auto stop = sides[task].begin() + 1; stop != sides[task].end(); stop += 1 + size) {
        const Point values(stop + 1, stop + 1 + size);
        if (*stop > top - 20) curves[k][values[k]] = *stop - top;
        if (*stop > highest) result.higher = values;
        highest = std::max(highest, *stop);
      }
    }
  }
  for (Index k = 0; k < size; ++k) {
    for (const auto& [value, height] : curves[k]) {
      result.of_unknowns[k].values.push_back(value);
      result.of_unknowns[k].heights.push_back(height);
    }
  }
  return result;
}

}  // namespace ddf::fit
