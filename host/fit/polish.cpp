#include <algorithm>
#include <cmath>
#include <numeric>
#include <utility>

#include "core/algebra/decompositions.hpp"
#include "host/fit/peaks.hpp"

namespace ddf::fit {
namespace {

/// A difference spans a fifth of a standard error, or a tenth of a curved coordinate.
constexpr double kDrop = 0.02;
constexpr double kCurvedStep = 0.1;

/// No axis reaches further, in conditional widths. One that would counts as flat.
constexpr double kLongestReach = 100;

/// Less than this is rounding.
constexpr double kLeastDrop = 1e-6;
/// What Newton's step may still promise at a maximum: a twentieth of a standard error.
constexpr double kConvergedGain = 1e-3;

/// The height along one axis, in units of `length`.
struct Section {
  double length, slope, curvature;
  double rise;    ///< Its sum over one step to either side.
  bool may_rise;  ///< Whether it is higher, or fails, within two steps.
  bool is_flat;
};

/// Twice the step gives four times the drop on a hill, and sixteen along a ridge that bends away.
std::vector<double> section_along(const Height& height, const Point& point, const Point& axis,
                                  double longest) {
  const double length = width_along(height, point, axis, kDrop, longest);
  const double top = height(point, 0);
  const auto at = [&](double steps) { return height(along(point, axis, steps * length), 0) - top; };
  const double near = at(1) + at(-1);
  const double far = at(2) + at(-2);
  const bool flat = !(std::abs(near) > 2 * kLeastDrop) || !(std::abs(far) < 8 * std::abs(near));
  const bool may_rise =
      !std::isfinite(near + far) || std::max({at(1), at(-1), at(2), at(-2)}) > kDrop;
  return {length,
          (8 * (at(1) - at(-1)) - (at(2) - at(-2))) / 12,
          (far - 16 * near) / 12,
          near,
          may_rise ? 1.0 : 0.0,
          flat ? 1.0 : 0.0};
}

class Polisher {
 public:
  Polisher(const Landscape& landscape, Point point)
      : landscape_(landscape), size_(std::ssize(point)), peak_{std::move(point)} {
    peak_.height = landscape.heights({peak_.point}).front();
    peak_.conditional_widths = coordinate_widths(landscape, peak_.point, kDrop, kCurvedStep);
    axes_ = Matrix::diagonal(peak_.conditional_widths);
  }

  Peak run() {
    constexpr int kMostRounds = 10;
    for (int round = 0; round < kMostRounds; ++round) {
      measure_sections();
      const Spectrum spectrum = spectrum_of(curvatures());
      axes_ = axes_ * spectrum.vectors;
      const bool moved = take_step(spectrum);
      // Differences are accurate only along axes that are nearly the principal ones already.
      if (!moved && is_aligned_) return peak_;
    }
    peak_.converged = peak_.converged && is_aligned_;
    return peak_;
  }

 private:
  void measure_sections() {
    const Task task = [&](Index k, const Height& height) {
      const Point axis = column_of(axes_, k);
      return section_along(height, peak_.point, axis,
                           std::min(landscape_.most_stretch(axis, kCurvedStep),
                                    kLongestReach / peak_.reach_of(axis)));
    };
    sections_.clear();
    Point lengths;
    for (const std::vector<double>& own : landscape_.share(size_, task)) {
      sections_.push_back({own[0], own[1], own[2], own[3], own[4] != 0, own[5] != 0});
      lengths.push_back(own[0]);
    }
    axes_ = axes_ * Matrix::diagonal(lengths);
  }

  /// Minus the Hessian. A flat axis stands apart with a value below any other, and so comes first.
  Matrix curvatures() {
    std::vector<std::pair<Index, Index>> pairs;
    std::vector<Point> points;
    Matrix result(size_, size_);
    for (Index i = 0; i < size_; ++i) {
      result(i, i) = sections_[i].is_flat ? -1 - static_cast<double>(i) : sections_[i].curvature;
      for (Index j = 0; j < i; ++j) {
        if (sections_[i].is_flat || sections_[j].is_flat) continue;
        pairs.emplace_back(i, j);
        const Point both = along(column_of(axes_, i), column_of(axes_, j), 1);
        for (const double side : {1, -1}) points.push_back(along(peak_.point, both, side));
      }
    }
    const std::vector<double> heights = landscape_.heights(points);
    is_aligned_ = true;
    for (std::size_t k = 0; k < pairs.size(); ++k) {
      const auto [i, j] = pairs[k];
      const double rise = heights[2 * k] + heights[2 * k + 1] - 2 * peak_.height;
      const double cross = (sections_[i].rise + sections_[j].rise - rise) / 2;
      result(i, j) = result(j, i) = std::isfinite(cross) ? cross : 0;
      is_aligned_ = is_aligned_ && cross * cross < 0.1 * std::abs(result(i, i) * result(j, j));
    }
    return result;
  }

  /// Notes the Gaussian of this point, and returns whether Newton's step led to a higher one.
  bool take_step(const Spectrum& spectrum) {
    const auto flat_axes = std::ranges::count(sections_, true, &Section::is_flat);
    Point step(size_);
    Point errors(size_, 1);
    double gain = 0;
    peak_.is_flat.assign(size_, true);
    for (Index k = flat_axes; k < size_; ++k) {
      double slope = 0;
      for (Index i = 0; i < size_; ++i)
        slope += sections_[i].is_flat ? 0 : spectrum.vectors(i, k) * sections_[i].slope;
      const double curvature = std::max(std::abs(spectrum.values[k]), kLeastDrop);
      step[k] = slope / curvature;
      errors[k] = 1 / std::sqrt(curvature);
      peak_.is_flat[k] = spectrum.values[k] <= 0;
      gain += peak_.is_flat[k] ? HUGE_VAL : slope * step[k] / 2;
    }
    peak_.axes = axes_ * Matrix::diagonal(errors);
    peak_.converged = gain < kConvergedGain && !rises_along_flat_axis();
    return gain > 1e-9 && move(along(Point(size_), axes_, step));
  }

  bool rises_along_flat_axis() const {
    return std::ranges::any_of(
        sections_, [](const Section& section) { return section.is_flat && section.may_rise; });
  }

  bool move(const Point& step) {
    std::vector<Point> points;
    for (const double share : {1.0, 0.3, 0.1, 0.01})
      points.push_back(along(peak_.point, step, share));
    const std::vector<double> heights = landscape_.heights(points);
    const auto best = std::ranges::max_element(heights);
    if (!(*best > peak_.height)) return false;
    const bool matters = *best > peak_.height + kLeastDrop / 100;
    peak_.point = points[best - heights.begin()];
    peak_.height = *best;
    return matters;
  }

  const Landscape& landscape_;
  Index size_;
  Peak peak_;
  Matrix axes_;
  std::vector<Section> sections_;
  bool is_aligned_ = false;
};

}  // namespace

Point coordinate_widths(const Landscape& landscape, const Point& point, double drop,
                        double curved_step) {
  const Task task = [&](Index i, const Height& height) {
    Point axis(point.size());
    axis[i] = 0.1;
    return std::vector{axis[i] * width_along(height, point, axis, drop,
                                             landscape.most_stretch(axis, curved_step))};
  };
  Point widths;
  for (const std::vector<double>& one : landscape.share(std::ssize(point), task))
    widths.push_back(one.front());
  return widths;
}

Peak polish_peak(const Landscape& landscape, Point point) {
  return Polisher(landscape, std::move(point)).run();
}

}  // namespace ddf::fit
