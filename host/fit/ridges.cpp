// A narrow ridge that bends, or is very long, looks flat to differences along straight lines. So
// the doubtful directions are searched again, on the height of the ridge's crest.
#include <algorithm>
#include <cmath>
#include <utility>

#include "core/algebra/decompositions.hpp"
#include "core/base/layout.hpp"
#include "host/fit/climb.hpp"
#include "host/fit/peaks.hpp"

namespace ddf::fit {
namespace {

class Crest {
 public:
  /// One unit along the ridge is one of a curved coordinate, or the whole size of a straight one.
  Crest(const Landscape& landscape, const Peak& peak) : origin_(peak.point) {
    std::vector<int> flat;
    std::vector<int> steep;
    for (int k = 0; k < peak.axes.columns(); ++k) (peak.is_flat[k] ? flat : steep).push_back(k);
    across_ = peak.axes.pick_columns(steep);
    Point stretches(flat.size(), HUGE_VAL);
    for (Index i = 0; i < peak.axes.rows(); ++i) {
      const double unit =
          landscape.is_curved[i] ? 1 : std::max(std::abs(origin_[i]), peak.conditional_widths[i]);
      for (std::size_t k = 0; k < flat.size(); ++k)
        stretches[k] = std::min(stretches[k], unit / std::abs(peak.axes(i, flat[k])));
    }
    along_ = peak.axes.pick_columns(flat) * Matrix::diagonal(stretches);
  }

  Index size() const { return along_.columns(); }
  const Matrix& lengthwise() const { return along_; }
  const Matrix& across() const { return across_; }

  /// Differences are taken of its height, so that must be right nearly to rounding.
  Reached top(const Height& height, const Point& place) const {
    const Effort effort{300 * static_cast<int>(origin_.size()), 1e-8};
    return climb(height, along(origin_, along_, place), across_, effort);
  }

 private:
  Point origin_;
  Matrix along_, across_;
};

/// A peak on the crest in the landscape's own coordinates, with the crest's tangents as its axes.
Peak lifted(const Landscape& landscape, const Crest& crest, const Peak& on_crest, Peak peak) {
  constexpr double kLongestStep = 0.03;
  const Task tangent = [&](Index k, const Height& height) {
    const Point axis = column_of(on_crest.axes, k);
    double length = 0.1;
    for (const double own : axis) length = std::min(length, kLongestStep / std::abs(own));
    const Point ahead = crest.top(height, along(on_crest.point, axis, length)).point;
    const Point behind = crest.top(height, along(on_crest.point, axis, -length)).point;
    return along(Point(ahead.size()), along(ahead, behind, -1), 0.5 / length);
  };
  Point tangents;
  for (const Point& own : landscape.share(crest.size(), tangent)) append(tangents, own);
  peak.axes =
      side_by_side(Matrix(crest.size(), peak.axes.rows(), tangents).transposed(), crest.across());
  peak.is_flat = on_crest.is_flat;
  peak.is_flat.resize(peak.point.size(), false);
  peak.converged = on_crest.converged;
  peak.ridge_axes = crest.size() - on_crest.flat_axes();
  return peak;
}

}  // namespace

Peak follow_ridges(const Landscape& landscape, Peak peak) {
  constexpr int kMostRounds = 5;
  for (int round = 0; round < kMostRounds; ++round) {
    if (peak.flat_axes() == 0 || peak.flat_axes() == peak.axes.columns()) return peak;
    const Crest crest(landscape, peak);
    const Landscape heights =
        landscape.derived(std::vector(crest.size(), true),
                          [&](const Height& height, const Point& place, std::uint64_t /*trial*/) {
                            return crest.top(height, place).height;
                          });
    const Peak here = polish_peak(heights, Point(crest.size()));
    if (here.converged && here.height < peak.height + 1e-4)
      return lifted(landscape, crest, here, std::move(peak));
    const auto go_up = [&](Index /*number*/, const Height& height) {
      const Effort effort{here.converged ? 0 : 50 * static_cast<int>(crest.size()), 1e-3};
      return climb_along_ridge(height, crest.top(height, here.point).point,
                               0.1 * crest.lengthwise(), crest.across(), effort);
    };
    const Reached higher = climb_side_by_side(landscape, 1, go_up).front();
    if (higher.height < peak.height + 1e-4) break;
    peak = polish_peak(landscape, higher.point);
  }
  peak.converged = peak.is_maximum();
  return peak;
}

}  // namespace ddf::fit
