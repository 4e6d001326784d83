// Finds the places near a density where the motion jumps in the state, and the error made there.
#include <algorithm>
#include <utility>
#include <vector>

#include "models/stepping/step_error.hpp"

namespace ddf {
namespace {

using Point = std::vector<double>;

/// x + factor · direction.
Point beside(Point x, double factor, const Point& direction) {
  for (std::size_t i = 0; i < x.size(); ++i) x[i] += factor * direction[i];
  return x;
}

class JumpFinder {
 public:
  explicit JumpFinder(const PlannedForecast& forecast)
      : forecast_(forecast),
        formulas_(*forecast.problem.formulas),
        gap_(std::min(forecast.to - forecast.from, 4 * forecast.problem.time.step)),
        context_(forecast.path.at(forecast.from)),
        diffusivities_(LocalModel(forecast.problem, context_).diffusivities(forecast.mean)),
        spread_(forecast.sd) {
    for (std::size_t i = 0; i < spread_.size(); ++i)
      spread_[i] = std::sqrt(spread_[i] * spread_[i] + diffusivities_[i] * gap_);
  }

  JumpError find() && {
    constexpr int kSteps = 16;
    Point x = forecast_.mean;
    look_aside(x);
    // A stiff drift would throw these plain steps off, so it is followed only for a short while.
    const double h =
        std::min(gap_ / kSteps, 1 / (drift_rate(forecast_.problem, context_, x) + 1e-300));
    for (int n = 0; n < kSteps; ++n) {
      context_ = forecast_.path.at(forecast_.from + (n + 0.5) * h);
      const Point drift = formulas_.drift(context_, x);
      if (!Matrix::column(drift).is_finite()) return error_;
      Point change = beside(Point(x.size()), h, drift);
      look_along(x, change, 1);
      x = beside(std::move(x), 1, change);
    }
    look_aside(x);
    return error_;
  }

 private:
  /// Looks along each axis, or in a large model along one direction that moves all states.
  void look_aside(const Point& centre) {
    constexpr std::size_t kMostAxes = 8;
    constexpr int kParts = 8;
    constexpr double kPart = 0.5;  // in deviations
    const std::size_t d = centre.size();
    for (std::size_t axis = 0; axis < (d > kMostAxes ? 1 : d); ++axis) {
      Point part(d);
      for (std::size_t i = 0; i < d; ++i) {
        if (d > kMostAxes || i == axis)
          part[i] = (i % 3 == 1 ? -kPart : kPart) * forecast_.reach * spread_[i];
      }
      for (int k = -kParts; k < kParts; ++k) {
        const double distance = kPart * std::min(std::abs(k), std::abs(k + 1));
        look_along(beside(centre, k, part), part,
                   std::min(1.0, 3 * std::exp(-distance * distance / 2)));
      }
    }
  }

  /// Finds by bisection where the branches change. `weight` is for how much of the density gets
  /// there.
  void look_along(const Point& start, const Point& change, double weight) {
    constexpr int kMostJumps = 32;
    const auto branches = [&](double share) {
      return formulas_.branches(context_, beside(start, share, change));
    };
    const Point last = branches(1);
    Point first = branches(0);
    for (double lower = 0; first != last && jumps_ < kMostJumps; ++jumps_) {
      double upper = 1;
      for (int round = 0; round < 30; ++round) {
        const double middle = (lower + upper) / 2;
        (branches(middle) == first ? lower : upper) = middle;
      }
      const Point place = beside(start, upper, change);
      measure(place, beside(Point(start.size()), 1e-7, change), weight);
      measure(place, width_along(change), weight);
      first = branches(lower = upper);
    }
  }

  /// The multiple of a direction within which a change of the drift acts as a jump.
  Point width_along(const Point& direction) const {
    double largest = 0;
    for (std::size_t i = 0; i < direction.size(); ++i) {
      const double scale = diffusivities_[i] > 0 ? std::sqrt(diffusivities_[i] * gap_) : spread_[i];
      if (scale > 0)
        largest = std::max(largest, std::abs(direction[i]) / (forecast_.reach * scale));
    }
    return beside(Point(direction.size()), largest > 0 ? 0.1 / largest : 0, direction);
  }

  /// The part of a function's change across a place that does not double with the distance.
  template <class Function>
  static Point jumps_of(const Function& function, const Point& place, const Point& width) {
    const auto across = [&](double factor) {
      return beside(function(beside(place, factor, width)), -1,
                    function(beside(place, -factor, width)));
    };
    Point jumps = across(1);
    const Point further = across(2);
    for (std::size_t i = 0; i < jumps.size(); ++i) {
      const double jump = 2 * jumps[i] - further[i];
      jumps[i] = jump / further[i] > 0.25 ? std::abs(jump) : 0;
    }
    return jumps;
  }

  // A path that crosses once is off by half a step of the jump. A jump that traps it holds the
  // density within √2 a / jump, and steps widen that by about jump × step / 4.
  void measure(const Point& place, const Point& width, double weight) {
    const LocalModel model(forecast_.problem, context_);
    const auto drift = [&](const Point& x) { return formulas_.drift(context_, x); };
    const auto noise = [&](const Point& x) { return model.diffusivities(x); };
    const Point jumps = jumps_of(drift, place, width);
    const Point noise_jumps = jumps_of(noise, place, width);
    const Point before = drift(beside(place, -2, width));
    const Point after = drift(beside(place, 2, width));
    for (std::size_t i = 0; i < place.size(); ++i) {
      const bool is_noisy = diffusivities_[i] > 0;
      const bool traps = jumps[i] > 0 && before[i] * width[i] > 0 && after[i] * width[i] < 0;
      // A state without noise is held to a hundredth of what the jump does in a time.step.
      double scale =
          std::max(spread_[i], is_noisy ? 0 : 0.01 * jumps[i] * forecast_.problem.time.step);
      if (traps && is_noisy) scale = std::min(scale, 1.4 * diffusivities_[i] / jumps[i]);
      if (!(scale > 0)) continue;
      error_.of_drift = std::max(error_.of_drift, weight * jumps[i] / (4 * scale));
      error_.of_diffusion =
          std::max(error_.of_diffusion,
                   weight * noise_jumps[i] /
                       (1.5 * scale * std::sqrt(2 * diffusivities_[i] + noise_jumps[i]) + 1e-300));
      error_.traps_mean = error_.traps_mean || (traps && is_noisy && weight == 1);
    }
  }

  const PlannedForecast& forecast_;
  const Formulas& formulas_;
  double gap_;
  Context context_;
  Point diffusivities_;
  Point spread_;  ///< The deviations that the density may reach within the gap.
  JumpError error_;
  int jumps_ = 0;
};

}  // namespace

JumpError jump_error(const PlannedForecast& forecast) {
  return forecast.problem.formulas->branches.outputs == 0 ? JumpError()
                                                          : JumpFinder(forecast).find();
}

}  // namespace ddf
