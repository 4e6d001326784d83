#include "host/fit/climb.hpp"

#include <nlopt.h>

#include <algorithm>
#include <cmath>
#include <exception>
#include <memory>
#include <utility>

namespace ddf::fit {
namespace {

/// One run of one of NLopt's algorithms, from the best point so far.
class Round {
 public:
  Round(const Height& height, Matrix axes, nlopt_algorithm algorithm, Reached& best)
      : height_(height),
        axes_(std::move(axes)),
        best_(best),
        origin_(best),
        optimiser_(nlopt_create(algorithm, axes_.columns()), nlopt_destroy) {}

  /// Returns the number of runs. However NLopt ends, the best point has been kept.
  int run(int most_runs, double step_tolerance) {
    nlopt_set_min_objective(optimiser_.get(), &Round::cost, this);
    nlopt_set_initial_step1(optimiser_.get(), 1);
    nlopt_set_xtol_abs1(optimiser_.get(), step_tolerance);
    nlopt_set_maxeval(optimiser_.get(), most_runs);
    Point z(axes_.columns());
    double least = 0;
    nlopt_optimize(optimiser_.get(), z.data(), &least);
    if (failure_) std::rethrow_exception(failure_);
    return std::max(runs_, 1);
  }

 private:
  static double cost(unsigned size, const double* z, double* /*gradient*/, void* data) {
    auto& self = *static_cast<Round*>(data);
    try {
      return self.cost_at(along(self.origin_.point, self.axes_, Point(z, z + size)));
    } catch (...) {
      self.failure_ = std::current_exception();
      nlopt_force_stop(self.optimiser_.get());
      return 0;
    }
  }

  // Cliffs and rejected points would wreck a quadratic model, so great losses count less.
  double cost_at(const Point& point) {
    constexpr double kGreatLoss = 10;
    ++runs_;
    const double height = height_(point, 0);
    if (height > best_.height) best_ = {point, height};
    const double loss = origin_.height - height;
    if (!std::isfinite(loss)) return worst_ + kGreatLoss;
    const double eased = loss < kGreatLoss ? loss : kGreatLoss * (1 + std::log(loss / kGreatLoss));
    worst_ = std::max(worst_, eased);
    return eased;
  }

  const Height& height_;
  Matrix axes_;
  Reached& best_;
  Reached origin_;
  std::unique_ptr<nlopt_opt_s, decltype(&nlopt_destroy)> optimiser_;
  std::exception_ptr failure_;
  double worst_ = 0;
  int runs_ = 0;
};

}  // namespace

Matrix narrowed(const Height& height, const Point& point, const Matrix& axes) {
  Point widths(axes.columns());
  for (Index k = 0; k < axes.columns(); ++k)
    widths[k] = width_along(height, point, column_of(axes, k), 2, 1);
  return axes * Matrix::diagonal(widths);
}

Effort full_effort(const Landscape& landscape) {
  const auto size = static_cast<int>(landscape.is_curved.size()) + 1;
  return landscape.is_noisy ? Effort{20 * size, 1} : Effort{(400 + 40 * size) * size, 1e-2};
}

// BOBYQA is quick where the height is smooth. Nelder and Mead's simplex gets past what stops it.
Reached climb(const Height& height, const Point& start, const Matrix& axes, Effort effort) {
  Reached best{start, height(start, 0)};
  if (!std::isfinite(best.height) || axes.columns() == 0) return best;
  const int per_round = 50 * static_cast<int>(axes.columns() + 1);
  for (int round = 0; effort.runs > 0; ++round) {
    const double before = best.height;
    Round search(height, round == 0 ? axes : narrowed(height, best.point, axes),
                 round % 3 == 2 ? NLOPT_LN_NELDERMEAD : NLOPT_LN_BOBYQA, best);
    effort.runs -= search.run(std::min(effort.runs, per_round * (round + 1)),
                              std::sqrt(effort.tolerance) / 10);
    const double gain = best.height - before;
    if (round > 0 ? gain < effort.tolerance : effort.trusts_axes && gain < 0.5) break;
  }
  return best;
}

Reached climb_along_ridge(const Height& height, const Point& start, const Matrix& lengthwise,
                          const Matrix& across, Effort effort) {
  const Effort onto_crest{300 * static_cast<int>(start.size()), effort.tolerance / 100};
  const Height on_crest = [&](const Point& point, std::uint64_t /*trial*/) {
    return climb(height, point, across, onto_crest).height;
  };
  return climb(height, climb(on_crest, start, lengthwise, effort).point, across, onto_crest);
}

std::vector<Reached> climb_side_by_side(
    const Landscape& landscape, Index count,
    const std::function<Reached(Index number, const Height& height)>& one) {
  const Task task = [&](Index number, const Height& height) {
    Reached end = one(number, height);
    end.point.push_back(end.height);
    return end.point;
  };
  std::vector<Reached> ends;
  for (const Point& packed : landscape.share(count, task))
    ends.push_back({Point(packed.begin(), packed.end() - 1), packed.back()});
  return ends;
}

}  // namespace ddf::fit
