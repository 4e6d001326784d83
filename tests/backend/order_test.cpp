// With the exact density in place of the networks, a residual is the scheme's own error, and must
// vanish with the step. A wrong sign or a missing term in a driver leaves a remainder.
#include <doctest/doctest.h>

#include <array>
#include <cmath>
#include <numbers>
#include <utility>
#include <vector>

#include "core/base/normal.hpp"
#include "cpu/cpu_backend.hpp"

namespace ddf {
namespace {

using Floats = std::vector<float>;

constexpr Index kSamples = 1 << 12;

struct Paths {
  PathKind kind;
  int substeps;
  float step;
  Floats points = Floats((substeps + 1) * kSamples);
  Floats slope = Floats(substeps * kSamples);
  Floats diffusion = slope;
  Floats potential = slope;

  PathTerms terms() { return {slope.data(), diffusion.data(), potential.data()}; }
};

/// −log density, and its derivative in the state.
struct Energy {
  double value, gradient;
};

Energy normal_energy(double x, double mean, double variance) {
  return {(std::pow(x - mean, 2) / variance + std::log(2 * std::numbers::pi * variance)) / 2,
          (x - mean) / variance};
}

/// dS = −S dt + dB from N(1, 2), through the back end's own paths.
struct OuProblem : OrnsteinUhlenbeck {
  static Energy energy(double t, double x) {
    return normal_energy(x, std::exp(-t), 0.5 + 1.5 * std::exp(-2 * t));
  }
  static void simulate(Backend& backend, Paths& paths) {
    for (Index s = 0; s < kSamples; ++s) paths.points[s] = 1 + normal_at({.seed = 1}, s, 0) / 2;
    backend.run(SimulatePaths{{OrnsteinUhlenbeck{}, kSamples, paths.substeps, paths.step, {}},
                              paths.kind,
                              paths.points.data(),
                              paths.terms()});
  }
};

/// dS = 0.6 S dt + 0.3 S dB from a log-normal law: neither div a nor the curvature of a vanishes.
struct GbmProblem {
  template <class State>
  ScalarOf<State> drift(const State& x, int /*i*/) const {
    return 0.6F * x[0];
  }
  template <class State>
  ScalarOf<State> diffusion(const State& x, int /*i*/) const {
    return 0.3F * x[0];
  }

  static Energy energy(double t, double x) {
    const Energy of_log = normal_energy(std::log(x), (0.6 - 0.045) * t, 0.25 + 0.09 * t);
    return {of_log.value + std::log(x), (of_log.gradient + 1) / x};
  }
  static void simulate(Backend& /*backend*/, Paths& paths) {
    const GbmProblem model;
    for (Index s = 0; s < kSamples; ++s) {
      paths.points[s] = std::exp(normal_at({.seed = 1}, s, 0) / 4);
    }
    for (Index at = 0; at < paths.substeps * kSamples; ++at) {
      const float increment = std::sqrt(paths.step) * normal_at({}, at % kSamples, at / kSamples);
      const Column<float> before{&paths.points[at], 0};
      const Column<float> after{&paths.points[at + kSamples], 0};
      paths.points[at + kSamples] = euler_step(model, before, 0, paths.step, increment);
      const auto end = forward_coefficients(model, uses_right_end(paths.kind) ? after : before, 0);
      paths.slope[at] =
          path_slope(paths.kind, end, noise_term(model, before, 0, increment), paths.step);
      paths.diffusion[at] = end.diffusion;
      paths.potential[at] = end.potential;
    }
  }
};

/// The residuals between the exact densities at the two ends of a time span.
template <class Problem>
class ExactFit {
 public:
  static constexpr float kSpan = 0.25F;

  ExactFit(Scale scale, PathKind kind, int substeps)
      : scale_(scale), paths_{kind, substeps, kSpan / static_cast<float>(substeps)} {
    const std::unique_ptr<Backend> backend = cpu::make_backend(1);
    Problem::simulate(*backend, paths_);
    const std::vector<double> all = residuals(*backend);
    for (Index s = 0; s < kSamples; ++s) mean += (all[s] + ito_noise(s)) / kSamples;
    for (const double residual : all) variance += std::pow(residual - mean, 2) / kSamples;
  }

  double mean = 0, variance = 0;

 private:
  float point(Index n, Index sample) const { return paths_.points[n * kSamples + sample]; }

  /// The density's time runs with a signal path and against an auxiliary one.
  Energy energy(Index n, double x) const {
    const Index steps = paths_.kind == PathKind::kSignal ? n : paths_.substeps - n;
    return Problem::energy(static_cast<double>(steps) * paths_.step, x);
  }

  double control(Index n, double x) const {
    const Energy at = energy(n, x);
    return scale_ == Scale::kLog ? at.gradient : -std::exp(-at.value) * at.gradient;
  }

  /// ½ Σ w′ ((σΔW)² − σ²τ). Its mean is zero, and it cancels the sampling error that would
  /// otherwise hide the residual's mean.
  double ito_noise(Index sample) const {
    double sum = 0;
    for (Index n = 0; n < paths_.substeps; ++n) {
      const std::array<double, 1> x{point(n, sample)};
      const double noise = point(n + 1, sample) - x[0] - Problem{}.drift(x, 0) * paths_.step;
      const double curvature = (control(n, x[0] + 1e-4) - control(n, x[0])) / 1e-4;
      sum += curvature * (noise * noise - std::pow(Problem{}.diffusion(x, 0), 2) * paths_.step) / 2;
    }
    return sum;
  }

  std::vector<double> residuals(Backend& backend) {
    const Index signal = paths_.kind == PathKind::kSignal ? 1 : 0;
    Floats first(kSamples);
    Floats last(kSamples);
    Floats controls(paths_.slope.size());
    for (Index s = 0; s < kSamples; ++s) {
      first[s] = static_cast<float>(energy(0, point(0, s)).value);
      last[s] = static_cast<float>(energy(paths_.substeps, point(paths_.substeps, s)).value);
      for (Index n = 0; n < paths_.substeps; ++n) {
        controls[n * kSamples + s] = static_cast<float>(control(n + signal, point(n + signal, s)));
      }
    }
    if (signal == 1) std::swap(first, last);
    Floats by_fitted(kSamples);
    Floats squares(kSamples);
    Floats by_controls(controls.size());
    const Floats ones(paths_.substeps, 1);
    const Regression fit{scale_,       {1, kSamples}, 1,     paths_.step,      paths_.terms(),
                         first.data(), last.data(),   false, by_fitted.data(), squares.data()};
    backend.run(BsdeResidual{fit, paths_.kind, paths_.substeps, controls.data(), ones.data(),
                             by_controls.data()});
    // A residual's size is in its square and its sign in the gradient.
    const float orientation = scale_ == Scale::kLog ? 1 : -1;
    std::vector<double> all(kSamples);
    for (Index s = 0; s < kSamples; ++s) {
      all[s] = std::copysign(std::sqrt(squares[s]), orientation * by_fitted[s]);
    }
    return all;
  }

  Scale scale_;
  Paths paths_;
};

TEST_CASE_TEMPLATE("the BSDE residual's mean and variance are of first order in the step", Problem,
                   GbmProblem, OuProblem) {
  for (const Scale scale : {Scale::kLog, Scale::kDensity}) {
    for (const PathKind kind : {PathKind::kAuxiliary, PathKind::kSignal}) {
      CAPTURE(scale);
      CAPTURE(kind);
      const ExactFit<Problem> coarse(scale, kind, 32);
      const ExactFit<Problem> fine(scale, kind, 128);
      CHECK(std::abs(std::log2(coarse.mean / fine.mean) / 2 - 1) < 0.2);
      CHECK(std::abs(std::log2(coarse.variance / fine.variance) / 2 - 1) < 0.2);
    }
  }
}

}  // namespace
}  // namespace ddf
