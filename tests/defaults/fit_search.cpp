// Fits that are badly scaled, have many maxima or are far from quadratic. The models are
// regressions and normal samples, whose answers have closed forms.
#include <fmt/core.h>

#include <functional>

#include "core/base/normal.hpp"
#include "tests/stated/fitting.hpp"

namespace ddf::test {
namespace {

/// y = the formula, with noise of the variance r.
FitResult regressed(const std::string& formula, Assignments assignments, int rows,
                    const std::function<double(double t)>& observation) {
  assignments.push_back(fmt::format("observation.function = 'x + {}'", formula));
  const Config config = written(R"t(
model = {states = ["x"], map = ["x"]}
parameters = {a = 1, b = 1, w = 1, r = 1}
prior = {mean = 0, variance = 0}
observation = {names = ["y"], variance = "r"}
time.step = 1)t",
                                assignments);
  std::string table = "t,y\n";
  for (int t = 1; t <= rows; ++t) table += fmt::format("{},{}\n", t, observation(t));
  return fitted(config, {rows_of(config, table)});
}

double unit_noise(double t) { return normal_at({}, 0, static_cast<std::uint32_t>(t)); }

/// The line through t = 1 … 11 below has a slope of 2 exactly, with an error of 1 / √110.
double line_with_bumps(double t) { return 3 + 2 * (t - 6) + (std::abs(t - 6) == 1 ? 0.5 : 0); }
constexpr double kLineMean = 3 + 1.0 / 11;

TEST_CASE("a parameter is found at any scale, from a start of one") {
  for (const double scale : {1e-9, 1e9}) {
    INFO(scale);
    const FitResult fit = regressed(fmt::format("a / {0} + b * {0} * (t - 6)", scale),
                                    {"fit = {a = {}, b = {}}"}, 11, line_with_bumps);
    CHECK(fit.converged());
    check_estimate(named(fit, "a"), kLineMean * scale, scale / std::sqrt(11), 0.01);
    check_estimate(named(fit, "b"), 2 / scale, 1 / std::sqrt(110) / scale, 0.01);
  }
}

TEST_CASE("a long and narrow ridge is not flat, whether straight or bent") {
  const double slope_error = 1 / std::sqrt(110);
  for (const char* bounds : {"fit = {a = {}, b = {}}", "fit = {a = {}, b = {lower = 0}}"}) {
    INFO(std::string(bounds));
    const FitResult fit = regressed("a + b * (t - 6 + 1e6)", {bounds}, 11, line_with_bumps);
    CHECK(fit.converged());
    check_estimate(named(fit, "a"), kLineMean - 2e6, 1e6 * slope_error, 0.02);
    check_estimate(named(fit, "b"), 2, slope_error, 0.02);
  }
  const FitResult bent =
      regressed("a + (t - 6 + 1e3) / b", {"fit = {a = {}, b = {lower = 0}}"}, 11, line_with_bumps);
  CHECK(bent.converged());
  check_estimate(named(bent, "a"), kLineMean - 2e3, 1e3 * slope_error, 0.02);
  check_estimate(named(bent, "b"), 0.5, slope_error / 4, 0.02);
  CHECK(std::abs(named(bent, "b").high.value_or(NAN) - 1 / (2 - 1.96 * slope_error)) < 1e-3);
}

TEST_CASE("a profile lets the others slide along their bent ridge") {
  const FitResult fit = regressed("a + (t - 6 + 1e3) / b + w * (t > 8)",
                                  {"fit = {a = {}, b = {lower = 0}, w = {}}"}, 11, line_with_bumps);
  const ParameterEstimate& step = named(fit, "w");
  // The regressor t > 8 has the sum of squares 24 / 11, and the product 12 with t.
  const double error = 1 / std::sqrt(24.0 / 11 - 144.0 / 110);
  CHECK(std::abs(step.high.value_or(NAN) - step.low.value_or(NAN) - 3.92 * error) < 0.04 * error);
}

TEST_CASE("the whole of a bounded range is searched, even from a good local maximum") {
  const auto two_tones = [](double t) {
    return std::sin(0.6 * t) + 1.3 * std::sin(2.71 * t) + unit_noise(t) / 4;
  };
  const FitResult tone =
      regressed("a * sin(w * t)",
                {"fit = {a = {lower = 0}, w = {lower = 0, upper = 3}}", "parameters.w = 0.6"}, 150,
                two_tones);
  CHECK(tone.converged());
  CHECK(std::abs(named(tone, "w").value - 2.71) < 3e-3);

  // The maxima of a period crowd at the short end of its range.
  const FitResult period = regressed(
      "a * sin(2 * pi * t / w)",
      {"fit = {a = {}, w = {lower = 2, upper = 400}}", "parameters.w = 90"}, 80, two_tones);
  CHECK(std::abs(named(period, "w").value - 2 * std::numbers::pi / 2.71) < 3e-3);

  const FitResult pulse = regressed(
      "a * exp(-(t - w)^2)", {"fit = {a = {}, w = {lower = 0, upper = 100}}", "parameters.w = 20"},
      100, [](double t) { return 9 * std::exp(-std::pow(t - 83.3, 2)); });
  CHECK(std::abs(named(pulse, "w").value - 83.3) < 0.01);
  CHECK(std::abs(named(pulse, "a").value - 9) < 0.01);
}

TEST_CASE("the interval of a change point is the stretch between two rows") {
  const FitResult fit = regressed(
      "a * (t > w)", {"fit = {a = {}, w = {lower = 0, upper = 40}}", "parameters.w = 5.5"}, 40,
      [](double t) { return t > 31 ? 6 : 0; });
  CHECK(fit.converged());
  check_estimate(named(fit, "a"), 6, 1.0 / 3, 0.01);
  CHECK(std::abs(named(fit, "w").low.value_or(NAN) - 31) < 0.02);
  CHECK(std::abs(named(fit, "w").high.value_or(NAN) - 32) < 0.02);
}

TEST_CASE("an interval ends where the profile has fallen by 1.92") {
  const auto check_fall = [](std::optional<double> end, const std::function<double(double)>& fall) {
    CHECK(std::abs(fall(end.value_or(NAN)) - 1.9207) < 0.02);
  };
  const auto of_variance = [](double r) {
    return 5 * (std::log(r / kSampleVariance) + kSampleVariance / r - 1);
  };
  const auto of_mean = [](double m) {
    return 5 * std::log1p(std::pow(m - 3, 2) / kSampleVariance);
  };
  const FitResult both = fitted_to_sample({"fit = {level = {}, r = {lower = 0}}"});
  check_fall(named(both, "r").low, of_variance);
  check_fall(named(both, "r").high, of_variance);
  check_fall(named(both, "level").low, of_mean);
  check_fall(named(both, "level").high, of_mean);

  // Just inside its bound, the logarithm's standard error is over a hundred.
  const FitResult near =
      fitted_to_sample({"fit = {level = {}, r = {lower = 2.59}}", "parameters.r = 4"});
  CHECK(named(near, "r").low == 2.59);
  check_fall(named(near, "r").high, of_variance);

  // On its bound, the variance still leaves it along the mean's profile.
  const FitResult on =
      fitted_to_sample({"fit = {level = {}, r = {lower = 3}}", "parameters.r = 4"});
  CHECK(named(on, "r").low == 3);
  check_fall(named(on, "r").high, [&](double r) { return of_variance(r) - of_variance(3); });
  check_fall(named(on, "level").high, [&](double m) { return of_mean(m) - of_variance(3); });
}

TEST_CASE("the error at a kink does not depend on the step of a finite difference") {
  // The profile falls by 10 |level| + 5 level², which is 1.92 at 0.17648.
  const FitResult fit = fitted_to_sample({"fit.level = {}", "prior.mean = '4 + abs(level)'"});
  check_estimate(named(fit, "level"), 0, 0.17648 / 1.96, 0.02);
}

TEST_CASE("of two mirror images the one nearest the start is taken, and the other named") {
  const FitResult fit = fitted_to_sample(
      {"fit.level = {lower = -9, upper = 9}", "prior.mean = 'level^2'", "parameters.level = -0.5"});
  check_estimate(named(fit, "level"), -std::numbers::sqrt3, std::sqrt(0.1 / 12), 0.01);
  CHECK(warns_of(fit, "another maximum at (level = 1.732)"));
}

TEST_CASE("a likelihood that rises for ever has not converged, and a bound mends that") {
  Assignments inverse{"fit.level.lower = 0", "prior.mean = '4 + 1 / level'"};
  const FitResult open = fitted_to_sample(inverse);
  CHECK(contains(open.failure, "as level grows without limit"));
  inverse.emplace_back("fit.level.upper = 100");
  const FitResult closed = fitted_to_sample(inverse);
  CHECK(closed.converged());
  CHECK(named(closed, "level").value == 100);
}

}  // namespace
}  // namespace ddf::test
