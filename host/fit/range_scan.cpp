#include "host/fit/range_scan.hpp"

#include <algorithm>
#include <cmath>
#include <numbers>

#include "core/statistics.hpp"

namespace ddf::fit {
namespace {

constexpr double kLeastDip = 1e-3;

}  // namespace

RangeScan::RangeScan(const Landscape& landscape, const Unknown& unknown, Index coordinate,
                     const Reached& through, double noise)
    : landscape_(landscape),
      unknown_(unknown),
      coordinate_(coordinate),
      through_(through),
      noise_(noise),
      points_{through} {}

// Multiples of the golden ratio fill a range evenly at any count, and fall in step with no period.
// Every eighth is spread over the logarithm or the logit, to try other orders of magnitude.
double RangeScan::coordinate_of(Index number) const {
  const double share = std::fmod(static_cast<double>(number) * std::numbers::phi, 1);
  const double here = through_.point[coordinate_];
  if (unknown_.is_bounded() && number % 8 == 0)
    return unknown_.has_range() ? 18 * (share - 0.5) : here + 10 * (share - 0.5);
  if (unknown_.has_range()) return std::log(share / (1 - share));
  const double start = unknown_.coordinate(unknown_.start);
  if (std::isfinite(unknown_.lower)) return std::max(here, start) + std::log(4 * share);
  if (std::isfinite(unknown_.upper)) return std::min(here, start) - std::log(4 * share);
  return 8 * (share - 0.5) * std::max(std::abs(here), 1.0);
}

void RangeScan::refine(Index count) {
  std::vector<Point> added;
  for (Index number = std::ssize(points_); number <= count; ++number)
    added.emplace_back(through_.point)[coordinate_] = coordinate_of(number);
  const std::vector<double> heights = landscape_.heights(added);
  for (std::size_t k = 0; k < added.size(); ++k) points_.push_back({added[k], heights[k]});
  std::ranges::sort(points_, {}, [&](const Reached& own) { return own.point[coordinate_]; });
}

// Points that are too far apart look like noise, of which every third is a summit.
bool RangeScan::is_resolved() const { return 6 * summits().size() <= points_.size(); }

void RangeScan::resolve(Index fewest, Index most) {
  refine(fewest);
  for (Index count = 2 * fewest; count <= most; count *= 2) {
    if (is_resolved() && (count > 8 * fewest || !has_plateau())) return;
    refine(count);
  }
}

std::vector<Reached> RangeScan::summits() const {
  // A particle filter grows noisier the worse the model fits.
  const auto dip = [&](double height) {
    if (!landscape_.is_noisy) return kLeastDip;
    return 0.1 + 4 * noise_ + 0.3 * std::max(through_.height - height, 0.0);
  };
  std::vector<Reached> found;
  double valley = -HUGE_VAL;
  bool is_on_hill = false;
  for (const Reached& own : points_) {
    if (!is_on_hill) {
      valley = std::min(valley, own.height);
      is_on_hill = own.height > valley + dip(own.height);
      if (is_on_hill) found.push_back(own);
    } else if (own.height > found.back().height) {
      found.back() = own;
    } else if (own.height < found.back().height - dip(found.back().height)) {
      valley = own.height;
      is_on_hill = false;
    }
  }
  return found;
}

// Close points differ little anywhere, so those compared are a sixteenth of the range apart.
bool RangeScan::has_plateau() const {
  const std::size_t stride = std::max<std::size_t>(points_.size() / 16, 1);
  int level_steps = 0;
  for (std::size_t k = stride; k < points_.size(); k += stride)
    level_steps += std::abs(points_[k].height - points_[k - stride].height) < kLeastDip ? 1 : 0;
  return level_steps >= 4;
}

bool RangeScan::is_inconclusive() const {
  if (is_resolved()) return false;
  std::vector<double> heights;
  for (const Reached& summit : summits()) heights.push_back(summit.height);
  std::ranges::sort(heights, std::greater());
  const double usual = median(heights);
  return heights[0] - usual < 1.2 * (heights[heights.size() / 100 + 1] - usual);
}

}  // namespace ddf::fit
