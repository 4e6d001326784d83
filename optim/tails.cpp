#include "optim/tails.hpp"

#include <array>
#include <numeric>

#include "optim/local_search.hpp"

namespace ddf::optim {
namespace {

/// A distance is the logarithm of the factor by which a value has grown, or has neared its bound.
constexpr std::array kTailDistances{0.0, 2.0, 4.0, 7.0, 11.0, 16.0, 22.0, 28.0};
/// A density this far below its top holds no mass within those distances.
constexpr double kNegligibleDepth = 30;

/// Walks towards one end of one variable's range. Its values are log-densities of the distance.
class TailWalk {
 public:
  TailWalk(const ModeFinder& finder, Index coordinate, bool is_upper)
      : variables_(finder.variables()),
        objective_(finder.objective()),
        mode_(finder.mode()),
        i_(coordinate),
        sign_(is_upper ? 1 : -1),
        bound_(variables_[i_].bound(is_upper)) {}

  Tail run(bool has_flat_prior) {
    double top = -HUGE_VAL;
    for (const double distance : kTailDistances) {
      const Evaluation next = visit(distance);
      if (!std::isfinite(next.value)) break;
      const bool falls = !visited_.empty() && next.value < visited_.back().value - 1;
      top = std::max(top, next.value);
      visited_.push_back(next);
      // Only a prior can make a density that falls towards a bound level out again.
      if (falls && std::isfinite(bound_) && has_flat_prior) return Tail::kLight;
      if (falls && next.value < top - kNegligibleDepth) break;
    }
    return visited_.size() < 4 ? Tail::kLight : classify(top);
  }

 private:
  /// Judges by the power of the factor with which the density falls over the outer half of the
  /// walk.
  Tail classify(double top) const {
    const std::size_t last = visited_.size() - 1;
    const std::size_t middle = visited_.size() / 2;
    const double power = (log_marginal(visited_[last]) - log_marginal(visited_[middle])) /
                         (kTailDistances.at(last) - kTailDistances.at(middle));
    const double slack = 0.05 + 0.2 * mode_.noise;
    if (power > -slack) return Tail::kInfiniteMass;
    // The fourth distance is a factor of a thousand, where the value's square is a million times
    // more.
    const bool matters = top - visited_[3].value < std::log(1e6) + 2;
    return power >= -2 - slack && matters && std::isinf(bound_) ? Tail::kInfiniteVariance
                                                                : Tail::kLight;
  }

  /// The origin is limited, since the search for the mode of an improper posterior may run far out.
  double value_at(double distance) const {
    constexpr double kFurthestOrigin = 1e6;
    const Variable& own = variables_[i_];
    const double mode = own.value(mode_.point[i_]);
    if (std::isfinite(bound_)) {
      const double gap =
          std::max(std::abs(mode - bound_), std::abs(own.start - bound_) / kFurthestOrigin);
      return bound_ - sign_ * gap * std::exp(-distance);
    }
    const double limit = kFurthestOrigin * std::max(std::abs(own.start), 1.0);
    const double origin = std::clamp(mode, -limit, limit);
    const double error = mode_.standard_error(i_) * own.slope(mode_.point[i_]);
    const double scale =
        std::max(std::abs(origin), std::isfinite(error) ? std::min(error, limit) : 1);
    return origin + sign_ * scale * std::expm1(distance);
  }

  Matrix other_axes(const Point& point) const {
    std::vector<int> others(point.size());
    std::iota(others.begin(), others.end(), 0);
    std::erase(others, i_);
    return initial_steps(variables_, point).pick_columns(others);
  }

  /// Maximises over the other variables. They start where they were, or where they would be if they
  /// moved on in proportion to the distance or to the value.
  Evaluation visit(double distance) const {
    std::vector<Point> starts{visited_.empty() ? mode_.point : visited_.back().point};
    if (const std::size_t count = visited_.size(); count > 1) {
      const double last = kTailDistances.at(count - 1);
      const double before = kTailDistances.at(count - 2);
      const Point step = visited_[count - 1].point - visited_[count - 2].point;
      for (const double share :
           {(distance - last) / (last - before),
            (value_at(distance) - value_at(last)) / (value_at(last) - value_at(before))})
        starts.push_back(starts.front() + share * step);
    }
    const double coordinate = variables_[i_].coordinate(value_at(distance));
    for (Point& start : starts) start[i_] = coordinate;
    const Point& start = *std::ranges::max_element(starts, {}, std::cref(objective_));
    Effort effort = full_effort(objective_);
    effort.tolerance = std::max(effort.tolerance, 0.1);
    if (start == mode_.point) effort.evaluations = 0;
    Evaluation end = local_search(objective_, start, other_axes(start), effort);
    end.value +=
        (std::isfinite(bound_) ? -distance : distance) - std::log(variables_[i_].slope(coordinate));
    return end;
  }

  /// Integrates the other variables out, roughly, by their widths.
  double log_marginal(const Evaluation& own) const {
    const Matrix axes = other_axes(own.point);
    double sum = own.value;
    for (Index k = 0; k < axes.columns() && !objective_.is_noisy; ++k) {
      const Point axis = axes.column_entries(k);
      const double width =
          objective_.width_along(own.point, axis, 0.5, objective_.longest_step(axis, 1));
      sum += std::log(width * axis[k < i_ ? k : k + 1]);
    }
    return sum;
  }

  const std::vector<Variable>& variables_;
  Objective objective_;
  const Mode& mode_;
  Index i_;
  double sign_, bound_;
  std::vector<Evaluation> visited_;
};

}  // namespace

std::vector<Tail> examine_tails(const ModeFinder& finder, bool has_flat_prior) {
  return finder.objective().map(2 * std::ssize(finder.variables()), [&](Index task) {
    return TailWalk(finder, task / 2, task % 2 == 1).run(has_flat_prior);
  });
}

}  // namespace ddf::optim
