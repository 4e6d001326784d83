#include "optim/line_scan.hpp"

#include <algorithm>
#include <numbers>

#include "core/base/statistics.hpp"

namespace ddf::optim {
namespace {

/// An exact objective must dip by this much between two maxima.
constexpr double kLeastDip = 1e-3;

/// Multiples of the golden ratio fill (0, 1) evenly at any count, and fall in step with no period.
double golden_share(Index number) {
  return std::fmod(static_cast<double>(number) * std::numbers::phi, 1);
}

}  // namespace

// Every eighth point is spread over the logarithm or the logit, to try other orders of magnitude.
double LineScan::coordinate_of(Index number) const {
  const double share = golden_share(number);
  const double here = through_.point[coordinate_];
  if (variable_.is_bounded() && number % 8 == 0)
    return variable_.has_range() ? 18 * (share - 0.5) : here + 10 * (share - 0.5);
  if (variable_.has_range()) return std::log(share / (1 - share));
  const double start = variable_.coordinate(variable_.start);
  if (std::isfinite(variable_.lower)) return std::max(here, start) + std::log(4 * share);
  if (std::isfinite(variable_.upper)) return std::min(here, start) - std::log(4 * share);
  return 8 * (share - 0.5) * std::max(std::abs(here), 1.0);
}

void LineScan::add(const std::vector<double>& coordinates) {
  std::vector<Point> added;
  for (const double own : coordinates) added.emplace_back(through_.point)[coordinate_] = own;
  const std::vector<double> values = objective_.at_each(added);
  for (std::size_t k = 0; k < added.size(); ++k) points_.push_back({added[k], values[k]});
  std::ranges::sort(points_, {}, [&](const Evaluation& own) { return own.point[coordinate_]; });
}

void LineScan::spread(Index count) {
  std::vector<double> coordinates;
  for (Index number = std::ssize(points_); number <= count; ++number)
    coordinates.push_back(coordinate_of(number));
  add(coordinates);
}

void LineScan::reach_out(Index count) {
  const double here = through_.point[coordinate_];
  std::vector<double> coordinates;
  for (Index number = 1; number <= count; ++number) {
    const double logarithm = 16 * (golden_share(number) - 0.5);
    coordinates.push_back(variable_.is_bounded()
                              ? here + logarithm
                              : std::sinh(logarithm) * std::max(std::abs(here), 1.0));
  }
  add(coordinates);
}

// Points that are too far apart look like noise, of which every third is a maximum. So the gaps
// between and beside two maxima that lie so close are cut in two.
std::vector<double> LineScan::wanted_coordinates() const {
  constexpr std::size_t kCrowded = 5;
  constexpr std::size_t kMargin = 4;
  const std::vector<std::size_t> tops = positions_of_maxima();
  std::vector<double> wanted;
  std::size_t gap = 0;
  for (std::size_t k = 1; k < tops.size(); ++k) {
    if (tops[k] - tops[k - 1] >= kCrowded) continue;
    gap = std::max(gap, tops[k - 1] - std::min(tops[k - 1], kMargin));
    for (; gap < std::min(tops[k] + kMargin, points_.size() - 1); ++gap) {
      wanted.push_back(
          std::lerp(points_[gap].point[coordinate_], points_[gap + 1].point[coordinate_], 0.47));
    }
  }
  return wanted;
}

void LineScan::resolve(Index most) {
  if (has_plateau()) spread(std::min(8 * std::ssize(points_), most));
  for (auto wanted = wanted_coordinates(); !wanted.empty() && std::ssize(points_) < most;
       wanted = wanted_coordinates())
    add(wanted);
}

std::vector<Evaluation> LineScan::maxima() const {
  std::vector<Evaluation> found;
  for (const std::size_t k : positions_of_maxima()) found.push_back(points_[k]);
  return found;
}

std::vector<std::size_t> LineScan::positions_of_maxima() const {
  // A particle filter grows noisier the worse the model fits.
  const auto dip = [&](double value) {
    if (!objective_.is_noisy) return kLeastDip;
    return 0.1 + 4 * noise_ + 0.3 * std::max(through_.value - value, 0.0);
  };
  std::vector<std::size_t> found;
  double valley = -HUGE_VAL;
  bool is_on_hill = false;
  for (std::size_t k = 0; k < points_.size(); ++k) {
    const double value = points_[k].value;
    if (!is_on_hill) {
      valley = std::min(valley, value);
      is_on_hill = value > valley + dip(value);
      if (is_on_hill) found.push_back(k);
    } else if (const double top = points_[found.back()].value; value > top) {
      found.back() = k;
    } else if (value < top - dip(top)) {
      valley = value;
      is_on_hill = false;
    }
  }
  return found;
}

// Close points differ little anywhere, so those compared are a sixteenth of the range apart.
bool LineScan::has_plateau() const {
  const std::size_t stride = std::max<std::size_t>(points_.size() / 16, 1);
  int level_steps = 0;
  for (std::size_t k = stride; k < points_.size(); k += stride)
    level_steps += std::abs(points_[k].value - points_[k - stride].value) < kLeastDip ? 1 : 0;
  return level_steps >= 4;
}

bool LineScan::is_inconclusive() const {
  if (wanted_coordinates().empty()) return false;
  std::vector<double> values;
  for (const Evaluation& own : maxima()) values.push_back(own.value);
  std::ranges::sort(values, std::greater());
  const double usual = median(values);
  return values[0] - usual < 1.2 * (values[values.size() / 100 + 1] - usual);
}

}  // namespace ddf::optim
