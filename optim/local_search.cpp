#include "optim/local_search.hpp"

#include <nlopt.h>

#include <algorithm>
#include <cmath>
#include <exception>
#include <memory>

namespace ddf::optim {
namespace {

/// Has NLopt minimise a cost from the origin, with first steps of one. The cost keeps the best
/// point itself, so it does not matter how NLopt ends.
void minimize(const std::function<double(const Point&)>& cost, Index size,
              nlopt_algorithm algorithm, int evaluations, double step_tolerance) {
  const std::unique_ptr<nlopt_opt_s, decltype(&nlopt_destroy)> optimiser(
      nlopt_create(algorithm, size), nlopt_destroy);
  std::exception_ptr failure;  // An exception must not pass through NLopt's C code.
  auto guarded = [&](const Point& z) -> double {
    try {
      return cost(z);
    } catch (...) {
      failure = std::current_exception();
      nlopt_force_stop(optimiser.get());
      return 0;
    }
  };
  const auto callback = [](unsigned count, const double* z, double* /*gradient*/, void* data) {
    return (*static_cast<decltype(guarded)*>(data))(Point(z, z + count));
  };
  nlopt_set_min_objective(optimiser.get(), callback, &guarded);
  nlopt_set_initial_step1(optimiser.get(), 1);
  nlopt_set_xtol_abs1(optimiser.get(), step_tolerance);
  nlopt_set_maxeval(optimiser.get(), evaluations);
  double least = 0;
  nlopt_optimize(optimiser.get(), Point(size).data(), &least);
  if (failure) std::rethrow_exception(failure);
}

/// Cliffs and rejected points would wreck BOBYQA's quadratic model. So a large loss counts by its
/// logarithm, and a rejected point as somewhat worse than the `worst` so far.
double softened(double loss, double& worst) {
  constexpr double kLargeLoss = 10;
  if (!std::isfinite(loss)) return worst + kLargeLoss;
  if (loss > kLargeLoss) loss = kLargeLoss * (1 + std::log(loss / kLargeLoss));
  worst = std::max(worst, loss);
  return loss;
}

}  // namespace

Matrix narrowed(const Objective& objective, const Point& point, const Matrix& axes) {
  return axes * Matrix::diagonal(objective.map(axes.columns(), [&](Index k) {
           return objective.width_along(point, axes.column_entries(k), 2, 1);
         }));
}

Effort full_effort(const Objective& objective) {
  const auto size = static_cast<int>(objective.is_logarithmic.size()) + 1;
  return objective.is_noisy ? Effort{20 * size, 1} : Effort{(400 + 40 * size) * size, 1e-2};
}

// BOBYQA is quick on a smooth function. Nelder and Mead's simplex gets past what stops it.
Evaluation local_search(const Objective& objective, const Point& start, const Matrix& axes,
                        Effort effort) {
  Evaluation best{start, objective(start)};
  if (!std::isfinite(best.value) || axes.columns() == 0) return best;
  const int per_round = 50 * static_cast<int>(axes.columns() + 1);
  for (int round = 0; effort.evaluations > 0; ++round) {
    const Evaluation origin = best;
    const Matrix steps = round == 0 ? axes : narrowed(objective, origin.point, axes);
    double worst = 0;
    const auto cost = [&](const Point& z) {
      const Point point = origin.point + steps * z;
      const double value = objective(point);
      --effort.evaluations;
      if (value > best.value) best = {point, value};
      return softened(origin.value - value, worst);
    };
    minimize(cost, axes.columns(), round % 3 == 2 ? NLOPT_LN_NELDERMEAD : NLOPT_LN_BOBYQA,
             std::min(effort.evaluations, per_round * (round + 1)),
             std::sqrt(effort.tolerance) / 10);
    const double gain = best.value - origin.value;
    if (round > 0 ? gain < effort.tolerance : effort.trusts_axes && gain < 0.5) break;
  }
  return best;
}

Evaluation search_along_ridge(const Objective& objective, const Point& start,
                              const Matrix& lengthwise, const Matrix& across, Effort effort) {
  const Effort inner{300 * static_cast<int>(start.size()), effort.tolerance / 100};
  const auto top = [&](const Point& point) {
    return local_search(objective, point, across, inner);
  };
  const Objective profiled = objective.with(
      [&](const Point& point, std::uint64_t /*replicate*/) { return top(point).value; },
      objective.is_logarithmic);
  return top(local_search(profiled, start, lengthwise, effort).point);
}

}  // namespace ddf::optim
