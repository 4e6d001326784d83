// Values worked out from the formulas of Bågmark and Rydin, with the signs of the bistable and
// Schlögl drifts corrected.
#include <doctest/doctest.h>

#include <cmath>
#include <limits>
#include <vector>

#include "models/drivers.hpp"
#include "models/dynamics.hpp"

namespace ddf {
namespace {

using State = std::vector<double>;

/// The models' constants are floats.
doctest::Approx to_rounding(double value) { return doctest::Approx(value).epsilon(1e-6); }

template <class Model>
State drifts(const Model& model, const State& x) {
  State mu(model.states());
  for (int i = 0; i < model.states(); ++i) mu[i] = model.drift(x, i);
  return mu;
}

template <class Model>
State observations(const Model& model, const State& x) {
  State h(model.observed());
  for (int j = 0; j < model.observed(); ++j) h[j] = model.observe(x, j);
  return h;
}

TEST_CASE("Ornstein-Uhlenbeck") {
  const OrnsteinUhlenbeck model{3};
  const State x{1, -2, 0.5};
  CHECK(drifts(model, x) == State{-1, 2, -0.5});
  CHECK(observations(model, x) == x);
  CHECK(model.diffusion(x, 1) == 1);
}

TEST_CASE("the bistable drift pulls towards its wells") {
  const Bistable model;
  CHECK(model.drift(State{1}, 0) == to_rounding(1.6));
  CHECK(model.drift(State{3}, 0) == to_rounding(-4.8));
  CHECK(model.drift(State{-std::sqrt(5.0)}, 0) == to_rounding(0));
  CHECK(model.diffusion(State{3}, 0) == 1);
  CHECK(model.observe(State{3}, 0) == 3);
  CHECK(forward_coefficients(model, State{2}, 0).potential == to_rounding(2.8));  // −(2 − 1.2 x²)
}

TEST_CASE("Schlögl") {
  // At 100 the rates b₁ … b₄ are 148.5, 16.17, 200 and 350; their slopes 2.985, 0.490033, 0 and
  // 3.5; their curvatures 0.03, 0.0099, 0 and 0.
  const auto at = forward_coefficients(Schlogl{}, State{100}, 0);
  CHECK(at.drift == to_rounding(-17.67));
  CHECK(at.diffusion * at.diffusion == to_rounding(714.67));
  CHECK(at.divergence == to_rounding(6.975033));
  CHECK(at.potential == to_rounding(0.01995 + 1.005033));
  CHECK(Schlogl{}.observe(State{100}, 0) == to_rounding(std::log(101.0)));
}

TEST_CASE("Schlögl stays finite below zero") {
  const auto at = forward_coefficients(Schlogl{}, State{-100}, 0);
  CHECK(at.diffusion == to_rounding(std::sqrt(200.0)));
  CHECK(at.divergence == 0);
  CHECK(Schlogl{}.observe(State{-100}, 0) == 0);
}

TEST_CASE("a chain of springs") {
  // Masses 1, 2, 4; springs 1, 2, 3, 4; dampers 0.25, 0.25, 0.75, 1.25. The rows of A₂₁ are
  // (−3, 2, 0), (1, −2.5, 1.5) and (0, 0.75, −1.75), and A₂₂ = −I / 2.
  const SpringMass model{3, {1, 1, 0.75F}, {2, 1.5F, 1}, {0.5F, 0.5F, 0.5F}};
  const State x{1, 2, -4, 2, 6, 10};
  CHECK(drifts(model, x) == State{2, 6, 10, 0, -13, 3.5});
  CHECK(observations(model, x) == State{1, 2, -4});
  CHECK(model.diffusion(x, 0) == 1);
}

TEST_CASE("Lorenz-96") {
  CHECK(drifts(Lorenz96{4}, {1, 2, 3, 4}) == State{3, 5, 11, 1});
  CHECK(drifts(Lorenz96{5, 1, 10}, {1, 2, 3, 4, 5}) == State{-1, 6, 13, 15, -3});
  const State x{1, 2, 3, 4, 5, 6, 7, 8};
  CHECK(observations(Lorenz96{8, 1}, x) == x);
  CHECK(observations(Lorenz96{8, 2}, x) == State{2, 4, 6, 8});
  CHECK(observations(Lorenz96{8, 4}, x) == State{4, 8});
  CHECK(Lorenz96{8, 4, 8, 0.5F}.diffusion(x, 2) == 0.5);
}

TEST_CASE("an Euler step and the clamp") {
  CHECK(euler_step(Lorenz96{4, 1, 8, 2}, std::vector<float>{1, 2, 3, 4}, 2, 0.5F, -0.25F) == 8);
  CHECK(clamp_state(7, 5) == 5);
  CHECK(clamp_state(-7, 5) == -5);
  CHECK(clamp_state(3, 5) == 3);
  CHECK(std::isnan(clamp_state(std::numeric_limits<float>::quiet_NaN(), 5.F)));
}

// μ = 2, σ = 3, div a = 1, c = 5, u = 7 and w = 0.5 give f = 33.5 and f_log = −7.625.
constexpr ForwardCoefficients<float> kAt{2, 3, 1, 5};
constexpr float kStep = 0.1F;
constexpr float kNoise = 0.4F;

float stepped(Scale scale, PathKind kind) {
  const BsdeStep step(scale, kind, kStep);
  return 7 * step.growth(kAt.potential) + step.shift(kAt.potential) +
         step.gain(0.5F, path_slope(kind, kAt, kNoise, kStep),
                   kAt.diffusion * kAt.diffusion * 0.5F);
}

TEST_CASE("a step on an auxiliary path is Y - tau f + w sigma dW") {
  CHECK(stepped(Scale::kDensity, PathKind::kAuxiliary) == to_rounding(7 - 3.35 + 0.2));
  CHECK(stepped(Scale::kLog, PathKind::kAuxiliary) == to_rounding(7 + 0.7625 + 0.2));
}

TEST_CASE("a step on a signal path has no drift term") {
  CHECK(stepped(Scale::kDensity, PathKind::kSignal) == to_rounding(7 + 0.2 + 0.1 * (0.5 + 35)));
  CHECK(stepped(Scale::kLog, PathKind::kSignal) == to_rounding(7 + 0.2 + 0.1 * (0.5 - 1.125 - 5)));
}

TEST_CASE("a splitting label is g + tau f") {
  const auto label = [](Scale scale, float energy, float gradient) {
    const float slope = path_slope(PathKind::kSplitting, kAt, kNoise, kStep);
    const float gains =
        BsdeStep(scale, PathKind::kSplitting, kStep).gain(gradient, slope, 9 * gradient);
    return splitting_label(scale, kStep, energy, gains, kAt.potential);
  };
  CHECK(label(Scale::kLog, 7, 0.5F) == to_rounding(7 - 0.7625));
  CHECK(label(Scale::kDensity, -std::log(7.F), -0.5F / 7) == to_rounding(7 + 3.35));
}

}  // namespace
}  // namespace ddf
