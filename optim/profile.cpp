#include "optim/profile.hpp"

#include <numeric>

#include "core/algebra/decompositions.hpp"
#include "optim/local_search.hpp"

namespace ddf::optim {
namespace {

constexpr double kNormalQuantile = 1.959963984540054;

/// A mode of the free variables as one of all variables. Each that is held gets an axis of its own.
Mode with_held_variables(const Objective& objective, const Mode& mode, std::span<const int> free) {
  const Index size = std::ssize(objective.is_logarithmic);
  Mode all = mode;
  const Matrix embedding = Matrix::identity(size).pick_columns(free);
  all.point = embedding * mode.point;
  all.conditional_widths = embedding * mode.conditional_widths;
  all.axes = embedding * mode.axes * embedding.transposed();
  all.is_flat.assign(size, false);
  for (std::size_t i = 0; i < free.size(); ++i) all.is_flat[free[i]] = mode.is_flat[i];
  const Point held_widths = objective.map(size, [&](Index k) {
    if (std::ranges::count(free, k) > 0) return 0.0;
    const Point axis = Matrix::identity(size).column_entries(k);
    return objective.width_along(all.point, axis, 0.5 + mode.noise, 1e3);
  });
  all.conditional_widths = all.conditional_widths + held_widths;
  all.axes = all.axes + Matrix::diagonal(held_widths);
  return all;
}

/// Another square root of the same covariance, in which only the first axis moves this coordinate.
Matrix with_coordinate_first(const Matrix& axes, Index coordinate) {
  std::vector<int> order(axes.rows());
  std::iota(order.begin(), order.end(), 0);
  std::swap(order.front(), order[coordinate]);
  return triangular_root(axes.pick_rows(order)).pick_rows(order);
}

/// Turns axes into others of the same span and of rising length, so that a search can get back onto
/// a ridge by the short ones alone. Near a bound a logarithm's error is huge, so its steps are
/// shortened.
Matrix search_axes(const Objective& objective, const Mode& mode, Matrix axes) {
  const Matrix scaled = solve_lower(Matrix::diagonal(mode.conditional_widths), axes);
  axes = axes * spectrum_of(scaled.transposed() * scaled).vectors;
  Point stretches(axes.columns());
  for (Index k = 0; k < axes.columns(); ++k)
    stretches[k] = std::min(1.0, objective.longest_step(axes.column_entries(k), 1.5));
  return axes * Matrix::diagonal(stretches);
}

/// One side of one coordinate's profile.
struct HalfProfile {
  Point limit;  ///< The point at the interval's end. It is empty if the profile stays too high.
  std::vector<Evaluation> visited;

  static auto fields(auto& self) { return std::tie(self.limit, self.visited); }
};

/// Follows one coordinate's profile to one side of a mode, until it has fallen by 1.92 from `top`.
/// The root of twice the fall is nearly linear in the distance, so that is what it interpolates.
class ProfileWalk {
 public:
  ProfileWalk(const Objective& objective, const Mode& mode, double top, Index coordinate,
              double side)
      : objective_(objective),
        coordinate_(coordinate),
        top_(top),
        noise_(mode.noise),
        is_flat_(std::isinf(mode.standard_error(coordinate))),
        visited_{{0, {mode.point, mode.value}}} {
    const Index size = mode.axes.rows();
    const Matrix turned = with_coordinate_first(mode.axes, coordinate);
    const bool is_logarithmic = objective.is_logarithmic[coordinate];
    const double error = turned(coordinate, 0);
    double unit = std::abs(error);
    if (is_flat_)
      unit = 0.3 * (is_logarithmic ? 1 : std::max(std::abs(mode.point[coordinate]), unit));
    if (is_logarithmic) unit = std::min(unit, 1.0);
    may_trust_quadratic_ = unit == std::abs(error) && !mode.is_on_ridge(coordinate);
    // A search may have run far out on a plateau, and the way back is then so much longer.
    const double way_back = std::max(-side * mode.point[coordinate], 0.0);
    furthest_ = is_logarithmic ? (24 + way_back) / unit : 1e4;
    direction_ = side * unit / error * turned.column_entries(0);
    for (Index k = 0; k < size; ++k) {
      if (objective.is_logarithmic[k]) direction_[k] = std::clamp(direction_[k], -1.0, 1.0);
    }
    if (size == 1) return;
    others_ = search_axes(objective, mode, turned.block(0, 1, size, size - 1));
    // Holding a coordinate of the ridge uses up one of its directions.
    const Index bent = std::min(mode.ridge_axes - (mode.is_on_ridge(coordinate) ? 1 : 0), size - 2);
    if (bent <= 0) return;
    lengthwise_ = others_.block(0, size - 1 - bent, size, bent);
    others_ = others_.block(0, 0, size, size - 1 - bent);
  }

  HalfProfile run() {
    HalfProfile result{find_limit()};
    for (const auto& [distance, own] : visited_) result.visited.push_back(own);
    return result;
  }

 private:
  Point find_limit() {
    constexpr int kMostVisits = 30;
    if (objective_.is_noisy && may_trust_quadratic_ && agrees_with_quadratic())
      return predicted(kNormalQuantile);
    double distance = 1;
    for (int visits = 0; visits < kMostVisits; ++visits) {
      const double miss = std::abs(root_of(visit(distance)) - kNormalQuantile);
      double next = next_distance();
      if (miss < 0.06 + noise_ / 4 || std::abs(next / distance - 1) < 1e-3) {
        if (distance == furthest_ && miss > 0.06) return {};
        next = std::clamp(next, 0.8 * distance, 1.25 * distance);
        Point limit = predicted(next);
        if (!objective_.is_noisy) visit(1.3 * next);  // A plot's curve should pass the interval.
        return limit;
      }
      // A point that is rejected many orders of magnitude away says nothing about the data.
      if (std::isinf(miss) && distance > furthest_ / 2) return {};
      distance = next;
    }
    return predicted(distance);
  }

  double root_of(const Evaluation& own) const {
    return std::sqrt(2 * std::max(top_ - own.value, 0.0));
  }

  /// Interpolates between the two visited points around a distance, or goes on from the last two.
  Point predicted(double distance) const {
    if (visited_.size() == 1) return visited_.at(0).point + distance * direction_;
    const auto far = distance < visited_.rbegin()->first ? visited_.upper_bound(distance)
                                                         : std::prev(visited_.end());
    const auto near = std::prev(far);
    const double share = (distance - near->first) / (far->first - near->first);
    return near->second.point + share * (far->second.point - near->second.point);
  }

  /// A search on a noisy objective ends on a lucky value, so the profile is measured afresh.
  Evaluation measured(const Point& point, int repeats) {
    double sum = 0;
    for (int k = 0; k < repeats; ++k) sum += objective_(point, ++replicate_);
    return {point, sum / repeats};
  }

  /// Maximises over the other coordinates at this distance from the mode.
  const Evaluation& visit(double distance) {
    Point start = predicted(distance);
    // The prediction may overshoot where the other coordinates have stopped following this one.
    const Evaluation& last = std::prev(visited_.lower_bound(distance))->second;
    if (objective_(start) < last.value - 5 - 3 * noise_) {
      Point beside = last.point;
      beside[coordinate_] = start[coordinate_];
      if (objective_(beside) > objective_(start)) start = beside;
    }
    const auto size = static_cast<int>(start.size());
    const Effort effort =
        objective_.is_noisy ? Effort{5 * size, 1, true} : Effort{100 * size, 2e-2, !is_flat_};
    const Evaluation end =
        lengthwise_.columns() == 0
            ? local_search(objective_, start, others_, effort)
            : search_along_ridge(objective_, start, lengthwise_, others_, effort);
    return visited_[distance] = objective_.is_noisy ? measured(end.point, 4) : end;
  }

  /// Whether evaluations at the quadratic's own limit give no reason to doubt it.
  bool agrees_with_quadratic() {
    const Evaluation limit = measured(predicted(kNormalQuantile), 3);
    if (!(std::abs(top_ - limit.value - kIntervalDrop) < 0.3 + 1.5 * noise_)) return false;
    visited_[kNormalQuantile] = limit;
    visited_.emplace(1, measured(predicted(1), 1));
    return true;
  }

  /// The secant rule, with safeguards.
  double next_distance() const {
    const auto is_outside = [&](const auto& own) { return root_of(own.second) > kNormalQuantile; };
    const auto outside = std::find_if(std::next(visited_.begin()), visited_.end(), is_outside);
    const auto far = outside == visited_.end() ? std::prev(outside) : outside;
    const auto near = std::prev(far);
    const double rise = root_of(far->second) - root_of(near->second);
    const double share = rise > 0 ? (kNormalQuantile - root_of(near->second)) / rise : HUGE_VAL;
    if (outside == visited_.end())
      return std::min(
          {near->first + share * (far->first - near->first), 3 * far->first, furthest_});
    // Interpolation is slow to close in on a cliff, so a wide bracket is cut by a fair part.
    return std::lerp(near->first, far->first, rise > 1.5 ? std::clamp(share, 0.25, 1.0) : share);
  }

  const Objective& objective_;
  Index coordinate_;
  double top_, noise_;
  bool is_flat_;
  std::map<double, Evaluation> visited_;  ///< The profile so far, by the distance from the mode.
  Point direction_;  ///< The step for a distance of one: a standard error, or less.
  bool may_trust_quadratic_ = false;
  Matrix others_, lengthwise_;  ///< The other coordinates move along these, the latter on a ridge.
  double furthest_ = 0;
  std::uint64_t replicate_ = std::uint64_t{1} << 29;
};

/// The lower and then the upper side of each variable's profile through one mode.
std::vector<HalfProfile> walk_all_sides(const ModeFinder& finder, const Mode& mode) {
  const Objective objective = in_coordinates(finder.target().likelihood, finder.variables());
  const Mode whole = with_held_variables(objective, mode, finder.free());
  return objective.map(2 * std::ssize(whole.point), [&](Index task) {
    const Variable& own = finder.variables()[task / 2];
    const bool is_upper = task % 2 == 1;
    if (own.held && is_upper == (*own.held > own.start)) return HalfProfile();
    return ProfileWalk(objective, whole, finder.mode().value, task / 2, is_upper ? 1 : -1).run();
  });
}

}  // namespace

Profiles take_profiles(const ModeFinder& finder) {
  constexpr double kDeepestShown = 20;
  const std::vector<Variable>& variables = finder.variables();
  const Mode& top = finder.mode();
  double highest = top.value + (finder.target().likelihood.is_noisy ? 1 + 3 * top.noise : 0.01);
  Profiles result{std::vector<Profile>(variables.size())};
  for (const Mode& mode : finder.modes()) {
    if (&mode != &top && (top.value - mode.value > kIntervalDrop || is_mirror_image(mode, top)))
      continue;
    for (std::size_t task = 0; const auto& [limit, visited] : walk_all_sides(finder, mode)) {
      const std::size_t k = task / 2;
      const Variable& own = variables[k];
      double end = own.bound(task++ % 2 == 1);
      if (!limit.empty()) end = std::clamp(own.value(limit[k]), own.lower, own.upper);
      Profile& profile = result.of_variables[k];
      profile.low = std::min(profile.low, end);
      profile.high = std::max(profile.high, end);
      for (const auto& [point, value] : visited) {
        if (value > top.value - kDeepestShown)
          profile.curve[own.value(point[k])] = value - top.value;
        if (value > highest) result.higher = values_of(variables, point);
        highest = std::max(highest, value);
      }
    }
  }
  return result;
}

}  // namespace ddf::optim
