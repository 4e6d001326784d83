// The losses, each scheme written out by itself, and Adam as Kingma and Ba state it.
#include <algorithm>
#include <cmath>
#include <numbers>
#include <numeric>

#include "tests/reference/reference.hpp"

namespace ddf::reference {
namespace {

/// A residual with its derivatives, which are carried forward rather than by an adjoint.
struct Residual {
  double value = 0;
  double by_fitted = 0;
  Vector by_controls;
};

struct Scaled {
  double value, derivative;
};

Scaled scaled(Scale scale, double energy) {
  if (scale == Scale::kLog) return {energy, 1};
  return {std::exp(-energy), -std::exp(-energy)};
}

/// Entry (i, j) of a at step n.
double diffusivity(const Regression& fit, Index n, Index i, Index j, Index s) {
  const Index row = n * fit.states + i;
  const Index samples = fit.batch.samples();
  if (fit.terms.coupled) return fit.terms.diffusion[(row * fit.states + j) * samples + s];
  return i == j ? std::pow(fit.terms.diffusion[row * samples + s], 2) : 0;
}

Residual residual_of(const BsdeResidual& op, Index s) {
  const Regression& fit = op.regression;
  const Index samples = fit.batch.samples();
  const bool signal = op.kind == PathKind::kSignal;
  const Scaled fitted = scaled(fit.scale, fit.fitted[s]);
  const double target = scaled(fit.scale, fit.target[s]).value;
  // Auxiliary paths subtract τ f from Y. Signal paths add the same terms in c and |σᵀw|².
  const double tau = signal ? fit.step : -fit.step;
  Residual y{signal ? target : fitted.value, signal ? 0 : fitted.derivative, {}};
  for (Index n = 0; n < op.substeps; ++n) {
    const double c = fit.terms.potential[n * samples + s];
    if (fit.scale == Scale::kLog) {
      y.value -= tau * c;
    } else {
      y.value += tau * c * y.value;
      y.by_fitted += tau * c * y.by_fitted;
      for (double& derivative : y.by_controls) derivative += tau * c * derivative;
    }
    for (Index row = n * fit.states; row < (n + 1) * fit.states; ++row) {
      const Index at = row * samples + s;
      const double w = double{op.controls[at]} * op.control_scale[row];
      double a_w = 0;
      for (Index j = 0; fit.scale == Scale::kLog && j < fit.states; ++j) {
        const Index other = n * fit.states + j;
        a_w += diffusivity(fit, n, row % fit.states, j, s) * op.controls[other * samples + s] *
               op.control_scale[other];
      }
      y.value += w * fit.terms.slope[at] - tau * a_w * w / 2;
      y.by_controls.push_back((fit.terms.slope[at] - tau * a_w) * op.control_scale[row]);
    }
  }
  if (!signal) return {y.value - target, y.by_fitted, y.by_controls};
  for (double& derivative : y.by_controls) derivative = -derivative;
  return {fitted.value - y.value, fitted.derivative, y.by_controls};
}

/// The label is g + τ f(g, ∇g), where τ (div a − 2μ) is minus the slope.
Residual residual_of(const SplittingResidual& op, Index s) {
  const Regression& fit = op.regression;
  const Scaled g = scaled(fit.scale, fit.target[s]);
  const double c = fit.terms.potential[s];
  double label = g.value + fit.step * (fit.scale == Scale::kLog ? -c : c * g.value);
  for (Index i = 0; i < fit.states; ++i) {
    const Index at = i * fit.batch.samples() + s;
    const double w = g.derivative * op.target_gradient[at];
    label -= fit.terms.slope[at] * w;
    for (Index j = 0; fit.scale == Scale::kLog && j < fit.states; ++j) {
      label -= fit.step * w * diffusivity(fit, 0, i, j, s) *
               op.target_gradient[j * fit.batch.samples() + s] / 2;
    }
  }
  const Scaled fitted = scaled(fit.scale, fit.fitted[s]);
  return {fitted.value - label, fitted.derivative, {}};
}

template <class Op>
std::vector<Residual> residuals_of(const Op& op) {
  const Batch batch = op.regression.batch;
  std::vector<Residual> residuals(batch.samples());
  Vector means(batch.groups);
  for (Index s = 0; s < batch.samples(); ++s) {
    residuals[s] = residual_of(op, s);
    means[s / batch.group_size] += residuals[s].value / static_cast<double>(batch.group_size);
  }
  for (Index s = 0; op.regression.centred && s < batch.samples(); ++s) {
    residuals[s].value -= means[s / batch.group_size];
  }
  return residuals;
}

double mean_square(const std::vector<Residual>& residuals) {
  double sum = 0;
  for (const Residual& residual : residuals) sum += residual.value * residual.value;
  return sum / static_cast<double>(residuals.size());
}

/// Centring is a projection, so it adds no term to the gradient.
void write_results(const Regression& fit, std::vector<Residual> residuals,
                   float* control_gradient) {
  const Index samples = fit.batch.samples();
  for (Index s = 0; s < samples; ++s) {
    Residual& residual = residuals[s];
    const double outer = 2 * residual.value / static_cast<double>(samples);
    fit.squared_residuals[s] += static_cast<float>(residual.value * residual.value);
    fit.fitted_gradient[s] = static_cast<float>(outer * residual.by_fitted);
    for (double& derivative : residual.by_controls) derivative *= outer;
    set_column(control_gradient, samples, s, residual.by_controls);
  }
}

}  // namespace

double loss(const BsdeResidual& op) { return mean_square(residuals_of(op)); }

double loss(const SplittingResidual& op) { return mean_square(residuals_of(op)); }

void execute(const BsdeResidual& op) {
  write_results(op.regression, residuals_of(op), op.control_gradient);
}

void execute(const SplittingResidual& op) {
  write_results(op.regression, residuals_of(op), nullptr);
}

void execute(const DrawColumns& op) {
  for (Index j = 0; j < op.count; ++j) {
    const Index from = (stream_of(op.draws).words(j, 0).x * op.pool_size) >> 32;
    set_column(op.drawn, op.count, j, column(op.pool, op.rows, op.pool_size, from));
  }
}

void execute(const AdamUpdate& op) {
  const AdamSettings& settings = op.settings;
  const Vector gradient(op.gradient, op.gradient + op.count);
  const double norm =
      std::sqrt(std::inner_product(gradient.begin(), gradient.end(), gradient.begin(), 0.0));
  const double shrink = settings.clip > 0 && norm > settings.clip ? settings.clip / norm : 1;
  const double position =
      std::min(1.0, op.clock->anneal + double{settings.anneal_per_step} * op.clock->step);
  const double rate = std::lerp(double{settings.last_rate}, double{settings.first_rate},
                                std::pow(std::cos(std::numbers::pi * position / 2), 2));
  const double t = ++op.clock->step;
  const double beta1 = settings.beta1;
  const double beta2 = settings.beta2;
  for (Index i = 0; i < op.count; ++i) {
    const double g = shrink * gradient[i];
    const double m = beta1 * op.first_moments[i] + (1 - beta1) * g;
    const double v = beta2 * op.second_moments[i] + (1 - beta2) * g * g;
    const double direction =
        m / (1 - std::pow(beta1, t)) / (std::sqrt(v / (1 - std::pow(beta2, t))) + settings.epsilon);
    op.parameters[i] = static_cast<float>(op.parameters[i] - rate * direction);
    op.first_moments[i] = static_cast<float>(m);
    op.second_moments[i] = static_cast<float>(v);
  }
}

}  // namespace ddf::reference
