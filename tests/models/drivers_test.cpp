// Values worked out from the formulas of Bågmark and Rydin.
#include <doctest/doctest.h>

#include <cmath>
#include <limits>

#include "models/drivers.hpp"

namespace ddf {
namespace {

doctest::Approx to_rounding(double value) { return doctest::Approx(value).epsilon(1e-6); }

TEST_CASE("the clamp keeps a NaN") {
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
