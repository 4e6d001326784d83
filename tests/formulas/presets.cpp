// The presets against values worked out from the formulas of Bågmark and Rydin, with the signs of
// the bistable and Schlögl drifts corrected.
#include <cmath>
#include <string>
#include <vector>
#include "tests/formulas/support.hpp"

namespace ddf::test {
namespace {

using State = std::vector<double>;

doctest::Approx to_rounding(double value) { return doctest::Approx(value).epsilon(1e-6); }

State drift_of(const Config& config, const State& x) {
  const Matrix drift = local(config).drift(x);
  return drift.values();
}

State observation_of(const Config& config, const State& x) {
  const Matrix observation = local(config).observation(x);
  return observation.values();
}

/// μ, div a, c and σ of a model with one state.
State coefficients_of(const Config& config, double x) {
  return config.problem.formulas->coefficients(config.problem.first_context(), State{x});
}

TEST_CASE("Ornstein-Uhlenbeck") {
  const Config config = configured("ou-100", {"model.dimension=3"});
  const State x{1, -2, 0.5};
  CHECK(drift_of(config, x) == State{-1, 2, -0.5});
  CHECK(observation_of(config, x) == x);
  CHECK(local(config).diffusivities(x) == State{1, 1, 1});
}

TEST_CASE("the bistable drift pulls towards its wells") {
  const Config config = configured("bistable");
  CHECK(drift_of(config, {1}).front() == to_rounding(1.6));
  CHECK(drift_of(config, {3}).front() == to_rounding(-4.8));
  CHECK(drift_of(config, {-std::sqrt(5.0)}).front() == to_rounding(0));
  CHECK(observation_of(config, {3}) == State{3});
  CHECK(coefficients_of(config, 2)[2] == to_rounding(2.8));  // −(2 − 1.2 x²)
  CHECK(coefficients_of(config, 2)[3] == 1);
}

TEST_CASE("Schlögl, which stays finite below zero") {
  // At 100 the rates b₁ … b₄ are 148.5, 16.17, 200 and 350; their slopes 2.985, 0.490033, 0 and
  // 3.5; their curvatures 0.03, 0.0099, 0 and 0.
  const Config config = configured("schlogl");
  const State expected{-17.67, 6.975033, 0.01995 + 1.005033, std::sqrt(714.67)};
  for (int k = 0; k < 4; ++k) CHECK(coefficients_of(config, 100)[k] == to_rounding(expected[k]));
  CHECK(observation_of(config, {100}).front() == to_rounding(std::log(101.0)));
  CHECK(coefficients_of(config, -100)[3] == to_rounding(std::sqrt(200.0)));
  CHECK(coefficients_of(config, -100)[1] == 0);
  CHECK(observation_of(config, {-100}) == State{0});
}

TEST_CASE("a chain of springs has any number of masses") {
  // The rows of A₂₁ are (−3, 2, 0), (1, −2.5, 1.5) and (0, 0.75, −1.75), and A₂₂ = −I / 2.
  const Config config = written(R"(
    preset = "spring-mass-10"
    model.masses = 3
    parameters = {mass = [1, 2, 4], spring = [1, 2, 3, 4], damper = [0.25, 0.25, 0.75, 1.25]})");
  const State x{1, 2, -4, 2, 6, 10};
  CHECK(drift_of(config, x) == State{2, 6, 10, 0, -13, 3.5});
  CHECK(observation_of(config, x) == State{1, 2, -4});
  CHECK(config.problem.is_linear_gaussian());
  const Config single = with_overrides(
      config, parse_overrides({"model.masses=1", "parameters = {mass=2, spring=3, damper=1}"}));
  CHECK(drift_of(single, {1, 10}) == State{10, -13});
  check_refusal([] { configured("spring-mass-10", {"model.masses=6"}); }, "there is no mass[6]");
  check_refusal([] { configured("spring-mass-10", {"model.masses=3"}); },
                "expected a list of length");
  check_refusal([] { configured("spring-mass-10", {"parameters.mass=[1, 1, 1, 1, 1, 9]"}); },
                "parameters.mass: expected a list of length 5, not 6");
  // Release 0.2 stored all formulas of a changed preset, beside the count that they no longer read.
  CHECK(configured("spring-mass-10", {"model.drift=['x2', '-x1']", "observation.function='x1'"})
            .problem.states() == 2);
}

TEST_CASE("a repeated formula is checked") {
  const auto refused = [](const std::string& model, const char* part) {
    check_refusal([&] { with_model("model = {diffusion = 1, " + model + "}"); }, part);
  };
  refused("drift = [{count = 'n', formula = '-x[i]'}]", "does not give model.n");
  refused("n = 2, drift = [{count = 'n', formla = '-x[i]'}]", "a table such as");
  refused("n = 5000, drift = [{count = 'n', formula = '-x[i]'}]", "must be at most 4096");
  refused("n = 4096, drift = [{count = 'n', formula = '" + std::string(5000, ' ') + "1'}]",
          "limit");
}

TEST_CASE("Lorenz-96") {
  CHECK(drift_of(configured("lorenz96-4"), {1, 2, 3, 4}) == State{3, 5, 11, 1});
  CHECK(drift_of(configured("lorenz96-4", {"model.dimension=5", "parameters.forcing=10"}),
                 {1, 2, 3, 4, 5}) == State{-1, 6, 13, 15, -3});
  const Config config = configured("lorenz96-40", {"model.dimension=8", "parameters.noise=0.5"});
  const State x{1, 2, 3, 4, 5, 6, 7, 8};
  CHECK(observation_of(config, x) == State{4, 8});
  CHECK(local(config).diffusivities(x) == State(8, 0.25));
  CHECK(configured("lorenz96-sakov").problem.traits().channels == 0);
  check_refusal([] { written("preset = 'lorenz96-4'\nparameters.forcng = 6"); },
                "did you mean 'parameters.forcing'");
}

TEST_CASE("each preset's file is a problem file that gives the same settings") {
  for (const std::string& name : preset_names()) {
    CAPTURE(name);
    const Config file = load_config(std::string(DDF_PRESETS) + "/" + name + ".toml");
    const auto counts = [](const std::string& key) { return key != "preset" && key != "name"; };
    CHECK(first_difference(file, configured(name), counts).value_or("") == "");
  }
}

TEST_CASE("a ring knows its period") {
  CHECK(configured("ou-100").problem.traits().ring_period == 1);
  CHECK(configured("spring-mass-10").problem.traits().ring_period == 0);
  CHECK(configured("lorenz96-10", {"observation.every=4"}).problem.traits().ring_period == 0);
  CHECK(configured("lorenz96-40").problem.traits().ring_period == 4);

  const auto period = [](const std::string& drift, const std::string& more = "") {
    return with_model(
               "model = {dimension = 4, diffusion = 1, drift = '" + drift +
               "'}\nobservation.every = 2\nparameters = {f = [1, 2, 1, 2], g = [1, 2, 3, 4]}\n" +
               more)
        .problem.traits()
        .ring_period;
  };
  CHECK(period("f[i] - x[i - 1]") == 2);
  CHECK(period("g[i] - x[i - 1]") == 0);
  CHECK(period("x[1] - x[i]") == 0);
  CHECK(period("-x[i]", "observation.function = ['x[i]', 'x[i - 1]^2']") == 2);
  CHECK(period("-x[i]", "observation.function = 'i * x[i]'") == 0);
}

TEST_CASE("a formula in a file that starts from a preset replaces that formula alone") {
  const Config config = written("preset = 'bistable'\nobservation.function = 'x1^2'");
  const std::vector<double> x{2};
  CHECK(local(config).drift(x)(0, 0) == doctest::Approx(0.8));
  CHECK(local(config).observation(x)(0, 0) == 4);
  const std::string text = to_toml(config.resolved);
  CHECK(to_toml(resolve(parse_toml(text, "text")).resolved) == text);
  CHECK(configured("lorenz96-40", {"model.diffusion=x[i] / 9"}).problem.observed() == 10);
}

}  // namespace
}  // namespace ddf::test
