// The mode of an exact objective. All finite differences of the fits are in this file: exact
// derivatives would replace `measure_sections` and `curvatures`, and leave the rest as it is.
#include <cmath>
#include <utility>

#include "core/algebra/decompositions.hpp"
#include "optim/local_search.hpp"
#include "optim/mode.hpp"

namespace ddf::optim {
namespace {

/// A difference spans a fifth of a standard error, or a tenth of a logarithmic coordinate.
constexpr double kDifferenceDrop = 0.02;
constexpr double kDifferenceLogStep = 0.1;
/// An axis that would reach further than so many conditional widths counts as flat.
constexpr double kLongestReach = 100;
/// A smaller change in the objective is taken for rounding.
constexpr double kLeastDrop = 1e-6;
/// Newton's step may promise this much at a maximum, which is a twentieth of a standard error.
constexpr double kConvergedGain = 1e-3;

/// The objective along one axis, from five points that lie `length` apart.
struct Section {
  double length = 0, slope = 0, curvature = 0;
  double second_difference = 0;  ///< It is taken over the three middle points.
  bool may_rise = false;         ///< Whether any of the points is higher, or is rejected.
  bool is_flat = false;
};

// Twice the step gives four times the drop on a hill, and sixteen along a ridge that bends away.
Section section_along(const Objective& objective, const Mode& mode, const Point& axis) {
  const double longest = std::min(objective.longest_step(axis, kDifferenceLogStep),
                                  kLongestReach / mode.reach_of(axis));
  const double length = objective.width_along(mode.point, axis, kDifferenceDrop, longest);
  const auto at = [&](double steps) {
    return objective(mode.point + steps * length * axis) - mode.value;
  };
  const double near = at(1) + at(-1);
  const double far = at(2) + at(-2);
  return {length,
          (8 * (at(1) - at(-1)) - (at(2) - at(-2))) / 12,
          (far - 16 * near) / 12,
          near,
          !std::isfinite(near + far) || std::max({at(1), at(-1), at(2), at(-2)}) > kDifferenceDrop,
          !(std::abs(near) > 2 * kLeastDrop) || !(std::abs(far) < 8 * std::abs(near))};
}

class Newton {
 public:
  Newton(const Objective& objective, Point point)
      : objective_(objective), size_(std::ssize(point)), mode_{std::move(point)} {
    mode_.value = objective(mode_.point);
    mode_.conditional_widths =
        coordinate_widths(objective, mode_.point, kDifferenceDrop, kDifferenceLogStep);
    axes_ = Matrix::diagonal(mode_.conditional_widths);
  }

  // Differences are accurate only along axes that are nearly the principal ones already.
  Mode run() {
    constexpr int kMostRounds = 10;
    for (int round = 0; round < kMostRounds; ++round) {
      measure_sections();
      const Spectrum spectrum = spectrum_of(curvatures());
      axes_ = axes_ * spectrum.vectors;
      if (!take_step(spectrum) && is_aligned_) break;
    }
    mode_.converged = mode_.converged && is_aligned_;
    return mode_;
  }

 private:
  void measure_sections() {
    sections_ = objective_.map(
        size_, [&](Index k) { return section_along(objective_, mode_, axes_.column_entries(k)); });
    Point lengths(size_);
    std::ranges::transform(sections_, lengths.begin(), &Section::length);
    axes_ = axes_ * Matrix::diagonal(lengths);
  }

  /// Minus the Hessian. A flat axis gets a negative entry of its own, so that its eigenvector stays
  /// apart from the others and comes before them.
  Matrix curvatures() {
    Matrix result(size_, size_);
    std::vector<std::pair<Index, Index>> pairs;
    for (Index i = 0; i < size_; ++i) {
      result(i, i) = sections_[i].is_flat ? -1 - static_cast<double>(i) : sections_[i].curvature;
      for (Index j = 0; j < i; ++j) {
        if (!sections_[i].is_flat && !sections_[j].is_flat) pairs.emplace_back(i, j);
      }
    }
    const Point diagonal_sides = objective_.map(2 * std::ssize(pairs), [&](Index k) {
      const Point both =
          axes_.column_entries(pairs[k / 2].first) + axes_.column_entries(pairs[k / 2].second);
      return objective_(mode_.point + (k % 2 == 0 ? 1 : -1) * both) - mode_.value;
    });
    is_aligned_ = true;
    for (std::size_t k = 0; k < pairs.size(); ++k) {
      const auto [i, j] = pairs[k];
      const double cross = (sections_[i].second_difference + sections_[j].second_difference -
                            diagonal_sides[2 * k] - diagonal_sides[2 * k + 1]) /
                           2;
      result(i, j) = result(j, i) = std::isfinite(cross) ? cross : 0;
      is_aligned_ = is_aligned_ && cross * cross < 0.1 * std::abs(result(i, i) * result(j, j));
    }
    return result;
  }

  /// Notes the Gaussian at this point, and returns whether Newton's step led to a higher one.
  bool take_step(const Spectrum& spectrum) {
    Point slopes;
    for (const Section& own : sections_) slopes.push_back(own.is_flat ? 0 : own.slope);
    slopes = spectrum.vectors.transposed() * slopes;
    Point step(size_);
    Point errors(size_, 1);
    double gain = 0;
    mode_.is_flat.assign(size_, true);
    for (Index k = std::ranges::count(sections_, true, &Section::is_flat); k < size_; ++k) {
      const double curvature = std::max(std::abs(spectrum.values[k]), kLeastDrop);
      step[k] = slopes[k] / curvature;
      errors[k] = 1 / std::sqrt(curvature);
      mode_.is_flat[k] = spectrum.values[k] <= 0;
      gain += mode_.is_flat[k] ? HUGE_VAL : slopes[k] * step[k] / 2;
    }
    mode_.axes = axes_ * Matrix::diagonal(errors);
    const auto is_doubtful = [](const Section& own) { return own.is_flat && own.may_rise; };
    mode_.converged = gain < kConvergedGain && std::ranges::none_of(sections_, is_doubtful);
    return gain > 1e-9 && line_search(axes_ * step);
  }

  /// Moves by the best of a few shares of the step. Returns whether that gained more than rounding.
  bool line_search(const Point& step) {
    std::vector<Point> points;
    for (const double share : {1.0, 0.3, 0.1, 0.01}) points.push_back(mode_.point + share * step);
    const std::vector<double> values = objective_.at_each(points);
    const auto best = std::ranges::max_element(values);
    if (!(*best > mode_.value)) return false;
    mode_.point = points[best - values.begin()];
    return *best > std::exchange(mode_.value, *best) + kLeastDrop / 100;
  }

  const Objective& objective_;
  Index size_;
  Mode mode_;
  Matrix axes_;  ///< The steps of the differences.
  std::vector<Section> sections_;
  bool is_aligned_ = false;  ///< Whether the latest Hessian was nearly diagonal.
};

/// The ridge through a mode. A place on it is given by the multiples of the flat axes.
struct Ridge {
  /// A step of one along it moves a logarithmic coordinate by one, or a linear one by its own size.
  Ridge(const Objective& function, const Mode& mode) : objective(function), origin(mode.point) {
    std::vector<int> flat;
    std::vector<int> steep;
    for (int k = 0; k < mode.axes.columns(); ++k) (mode.is_flat[k] ? flat : steep).push_back(k);
    Point stretches(flat.size(), HUGE_VAL);
    for (Index i = 0; i < mode.axes.rows(); ++i) {
      const double unit = objective.is_logarithmic[i]
                              ? 1
                              : std::max(std::abs(origin[i]), mode.conditional_widths[i]);
      for (std::size_t k = 0; k < flat.size(); ++k)
        stretches[k] = std::min(stretches[k], unit / std::abs(mode.axes(i, flat[k])));
    }
    lengthwise = mode.axes.pick_columns(flat) * Matrix::diagonal(stretches);
    across = mode.axes.pick_columns(steep);
  }

  /// The maximum across the ridge. Its value is differenced, so it must be right nearly to
  /// rounding.
  Evaluation top(const Point& place) const {
    const Effort effort{300 * static_cast<int>(origin.size()), 1e-8};
    return local_search(objective, origin + lengthwise * place, across, effort);
  }

  /// The derivative of the top's position along an axis of places.
  Point tangent(const Point& place, const Point& axis) const {
    constexpr double kLongestStep = 0.03;
    double length = 0.1;
    for (const double own : axis) length = std::min(length, kLongestStep / std::abs(own));
    return 0.5 / length * (top(place + length * axis).point - top(place - length * axis).point);
  }

  /// Replaces a mode's flat axes by those of the mode along the ridge, as the ridge's tangents.
  Mode lifted(const Mode& along, Mode mode) const {
    const std::vector<Point> tangents = objective.map(lengthwise.columns(), [&](Index k) {
      return tangent(along.point, along.axes.column_entries(k));
    });
    mode.axes = side_by_side(lengthwise, across);
    for (Index k = 0; k < lengthwise.columns(); ++k)
      mode.axes.set_block(0, k, Matrix::column(tangents[k]));
    mode.is_flat = along.is_flat;
    mode.is_flat.resize(origin.size(), false);
    mode.converged = along.converged;
    mode.ridge_axes = lengthwise.columns() - along.flat_axes();
    return mode;
  }

  const Objective& objective;
  Point origin;
  Matrix lengthwise, across;
};

}  // namespace

Mode newton_mode(const Objective& objective, Point point) {
  return Newton(objective, std::move(point)).run();
}

Mode resolve_flat_axes(const Objective& objective, Mode mode) {
  constexpr int kMostRounds = 5;
  constexpr double kLeastGain = 1e-4;
  for (int round = 0; round < kMostRounds; ++round) {
    const Index flat = mode.flat_axes();
    if (flat == 0 || flat == mode.axes.columns()) return mode;
    const Ridge ridge(objective, mode);
    const Objective profiled = objective.with(
        [&](const Point& place, std::uint64_t /*replicate*/) { return ridge.top(place).value; },
        std::vector(flat, true));
    const Mode along = newton_mode(profiled, Point(flat));
    if (along.converged && along.value < mode.value + kLeastGain) return ridge.lifted(along, mode);
    const Evaluation higher = objective.run_serially([&] {
      return search_along_ridge(objective, ridge.top(along.point).point, 0.1 * ridge.lengthwise,
                                ridge.across,
                                {along.converged ? 0 : 50 * static_cast<int>(flat), 1e-3});
    });
    if (higher.value < mode.value + kLeastGain) break;
    mode = newton_mode(objective, higher.point);
  }
  mode.converged = mode.is_maximum();
  return mode;
}

}  // namespace ddf::optim
