// With the exact density in place of the networks, a residual is the scheme's own error, and must
// vanish with the step. A wrong sign or a missing term in a driver leaves a remainder.
#include <doctest/doctest.h>

#include <cmath>
#include <numbers>
#include <utility>
#include <vector>

#include "core/base/normal.hpp"
#include "cpu/cpu_backend.hpp"
#include "models/formulas.hpp"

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

/// dS = −S dt + dB from N(1, 2).
struct OuProblem {
  static constexpr const char* kDrift = "-x";
  static constexpr const char* kDiffusion = "1";

  static double drift(double x) { return -x; }
  static double diffusion(double /*x*/) { return 1; }
  static float start(float normal) { return 1 + normal / 2; }
  static Energy energy(double t, double x) {
    return normal_energy(x, std::exp(-t), 0.5 + 1.5 * std::exp(-2 * t));
  }
};

/// dS = 0.6 S dt + 0.3 S dB from a log-normal law: neither div a nor the curvature of a vanishes.
struct GbmProblem {
  static constexpr const char* kDrift = "0.6 * x";
  static constexpr const char* kDiffusion = "0.3 * x";

  static double drift(double x) { return 0.6 * x; }
  static double diffusion(double x) { return 0.3 * x; }
  static float start(float normal) { return std::exp(normal / 4); }
  static Energy energy(double t, double x) {
    const Energy of_log = normal_energy(std::log(x), (0.6 - 0.045) * t, 0.25 + 0.09 * t);
    return {of_log.value + std::log(x), (of_log.gradient + 1) / x};
  }
};

template <class Problem>
void simulate(Backend& backend, Paths& paths) {
  const auto model = compile_model({.state_names = {"x"},
                                    .observation_names = {"y"},
                                    .drift = {{{Problem::kDrift}}},
                                    .diffusion = {{{Problem::kDiffusion}}},
                                    .function = {{{"x"}}}});
  for (Index s = 0; s < kSamples; ++s)
    paths.points[s] = Problem::start(normal_at({.seed = 1}, s, 0));
  const Substeps steps{&model->step(TimeScheme::kEuler), 1, kSamples, paths.substeps, paths.step};
  backend.run(
      SimulatePaths{steps, paths.kind, paths.points.data(), paths.terms(), &model->coefficients});
}

/// The residuals between the exact densities at the two ends of a time span.
template <class Problem>
class ExactFit {
 public:
  static constexpr float kSpan = 0.25F;

  ExactFit(Scale scale, PathKind kind, int substeps)
      : scale_(scale), paths_{kind, substeps, kSpan / static_cast<float>(substeps)} {
    const std::unique_ptr<Backend> backend = cpu::make_backend(1);
    simulate<Problem>(*backend, paths_);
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
      const double x = point(n, sample);
      const double noise = point(n + 1, sample) - x - Problem::drift(x) * paths_.step;
      const double curvature = (control(n, x + 1e-4) - control(n, x)) / 1e-4;
      sum += curvature * (noise * noise - std::pow(Problem::diffusion(x), 2) * paths_.step) / 2;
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
