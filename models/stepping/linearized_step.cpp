// Each scheme's substep for a Gaussian. All move the covariance by a congruence, which keeps it
// positive at any step size.
#include <algorithm>
#include <array>
#include <functional>
#include <optional>
#include <utility>
#include "models/stepping/linear_step.hpp"
#include "models/stepping/transition.hpp"

namespace ddf {
namespace {

/// The model at a share of the substep. It is valid until the next call.
using ModelAt = std::function<const LocalModel&(double share)>;

/// I + factor · a. Like the operators, it reuses the memory of a temporary.
Matrix near_identity(double factor, Matrix a) {
  a = factor * std::move(a);
  for (Index i = 0; i < a.rows(); ++i) a(i, i) += 1;
  return a;
}

void add_scaled(Matrix& sum, double factor, const Matrix& a) {
  for (std::size_t at = 0; at < a.values().size(); ++at)
    sum.values()[at] += factor * a.values()[at];
}

LinearizedStep euler_step(const LocalModel& model, const Matrix& mean, double h) {
  auto [drift, jacobian] = model.linearize_drift(mean.values());
  return {h * std::move(drift) + mean,
          near_identity(h, std::move(jacobian)),
          {},
          h * model.diffusivity(mean.values())};
}

LinearizedStep midpoint_step(const ModelAt& at, const Matrix& mean, double h) {
  const Matrix middle = h / 2 * at(0).drift(mean.values()) + mean;
  const LocalModel& model = at(0.5);
  auto [drift, jacobian] = model.linearize_drift(middle.values());
  LinearizedStep step{h * std::move(drift) + mean,
                      near_identity(h, jacobian * near_identity(h / 2, jacobian)),
                      h / 2 * model.diffusivity(middle.values())};
  step.after = step.before;
  return step;
}

LinearizedStep runge_kutta_step(const ModelAt& at, const Matrix& mean, double h) {
  constexpr std::array<std::pair<double, double>, 4> kStages{
      {{0, 1.0 / 6}, {0.5, 1.0 / 3}, {0.5, 1.0 / 3}, {1, 1.0 / 6}}};
  const Index d = mean.rows();
  LinearizedStep step{mean, Matrix::identity(d), h / 2 * at(0).diffusivity(mean.values())};
  Matrix slope(d, 1);
  Matrix tangent(d, d);
  for (const auto& [share, weight] : kStages) {
    const Matrix x = share * h * std::move(slope) + mean;
    auto [drift, jacobian] = at(share).linearize_drift(x.values());
    slope = std::move(drift);
    tangent = jacobian * near_identity(share * h, std::move(tangent));
    add_scaled(step.mean, weight * h, slope);
    add_scaled(step.flow, weight * h, tangent);
  }
  step.after = h / 2 * at(1).diffusivity(std::as_const(step.mean).values());
  return step;
}

/// The noise enters the last two stages, and so passes through their Jacobians.
LinearizedStep stochastic_runge_kutta_step(const ModelAt& at, const Matrix& mean, double h) {
  LinearizedStep step = runge_kutta_step(at, mean, h);
  const Matrix identity = Matrix::identity(mean.rows());
  const Matrix middle = 0.5 * (mean + step.mean);
  const Matrix slopes = h * at(0.5).linearize_drift(middle.values()).jacobian;
  const Matrix response = identity + 0.5 * slopes + 1.0 / 6 * (slopes * slopes);
  step.before = {};
  step.after = congruence(response, h * at(0.5).diffusivity(middle.values()));
  return step;
}

/// The same rule as the program's, with the linear part taken afresh at each substep.
LinearizedStep exponential_step(const ModelAt& at, const Matrix& mean, double h) {
  const auto [drift, jacobian] = at(0).linearize_drift(mean.values());
  const auto [first, second] = forcing_weights(jacobian, h);
  const Matrix change = first * drift;
  const Matrix guess = mean + change;
  const Matrix middle = mean + 0.5 * change;
  const auto [later_drift, later_jacobian] = at(1).linearize_drift(guess.values());
  const LinearStep exact = solve_linear(0.5 * (jacobian + later_jacobian), Matrix(mean.rows(), 1),
                                        at(0.5).diffusivity(middle.values()), h);
  return {
      guess + second * (later_drift - drift - jacobian * change), exact.matrix, {}, exact.noise};
}

}  // namespace

LinearizedStep Transition::linearize(const InputPath& path, const Leg& leg, int substep,
                                     const State& mean) const {
  const Matrix x = Matrix::column(mean);
  if (stepping_.scheme == TimeScheme::kEuler || stepping_.scheme == TimeScheme::kMap) {
    const LocalModel model(*problem_, context(path, leg, substep));
    if (stepping_.scheme == TimeScheme::kEuler) return euler_step(model, x, leg.step);
    auto [next, jacobian] = model.linearize_drift(mean);
    return {std::move(next), std::move(jacobian), {}, model.diffusivity(mean)};
  }
  std::optional<LocalModel> model;
  const auto model_at = [&](double share) -> const LocalModel& {
    if (model && !problem_->traits().timed_motion) return *model;
    return model.emplace(*problem_, stage(path, leg, substep, share));
  };
  const ModelAt at = std::cref(model_at);
  if (stepping_.scheme == TimeScheme::kMidpoint) return midpoint_step(at, x, leg.step);
  if (stepping_.scheme == TimeScheme::kExponential) return exponential_step(at, x, leg.step);
  return has_noise_in_stages(*problem_, stepping_.scheme)
             ? stochastic_runge_kutta_step(at, x, leg.step)
             : runge_kutta_step(at, x, leg.step);
}

}  // namespace ddf
