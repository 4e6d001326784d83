// Each preset against the same model written as formulas.
#include "host/settings/presets.hpp"
#include "host/simulation/sequences.hpp"
#include "models/local.hpp"
#include "tests/formulas/support.hpp"

namespace ddf::test {
namespace {

/// A problem file without a preset: the compiled model's formulas, and all its other keys.
Config twin_of(const Config& preset) {
  Document document = parse_toml(formulas_as_toml(preset.problem.dynamics), "twin");
  document.overlay(preset.resolved);
  document.erase("preset");
  document.erase("model.masses");
  return resolve(document);
}

void check_close(const std::vector<double>& found, const std::vector<double>& expected,
                 double tolerance) {
  REQUIRE(found.size() == expected.size());
  std::size_t close = 0;
  for (std::size_t i = 0; i < found.size(); ++i) {
    if (std::abs(found[i] - expected[i]) <= tolerance * (1 + std::abs(expected[i]))) ++close;
  }
  CHECK(close == found.size());
}

void check_same_estimates(const Estimator& twin, const Estimator& preset, const Sequence& data,
                          double tolerance) {
  const Estimate found = filtered(twin, data).estimates.back();
  const Estimate expected = filtered(preset, data).estimates.back();
  check_close(found.mean, expected.mean, tolerance);
  check_close(found.sd, expected.sd, tolerance);
  check_close({found.log_evidence.value_or(0)}, {expected.log_evidence.value_or(0)}, tolerance);
}

Sequence first_simulated(const Config& config) {
  return simulate(*cpu().make_backend(1), config.problem, {.seed = 3, .stepping = {.substeps = 16}},
                  {})
      .front();
}

TEST_CASE("every preset and its twin simulate and filter alike") {
  for (const std::string& name : preset_names()) {
    CAPTURE(name);
    const Config preset = configured(name, {"time.count=3", "time.substeps=16"});
    const Config twin = twin_of(preset);
    REQUIRE(formulas_of(twin.problem.dynamics) != nullptr);
    CHECK(twin.problem.traits().linear() == preset.problem.traits().linear());
    CHECK(twin.problem.traits().linear_sensors == (name != "schlogl"));
    CHECK(preset.problem.traits().linear_sensors == (name != "schlogl"));
    const Sequence data = first_simulated(preset);
    check_close(first_simulated(twin).states, data.states, 1e-4);
    check_close(first_simulated(twin).observations, data.observations, 1e-4);

    std::vector<std::string> methods{"ekf", "enkf:members=200", "pf:particles=200,threshold=0"};
    if (preset.problem.is_linear_gaussian()) methods.emplace_back("kf");
    if (preset.problem.states() == 1) methods.emplace_back("grid");
    for (const std::string& method : methods) {
      CAPTURE(method);
      check_same_estimates(classical(twin, method), classical(preset, method), data, 1e-3);
    }
  }
}

TEST_CASE("a twin trains to the same filter with every deep method") {
  for (const char* name : {"schlogl", "lorenz96-4"}) {
    for (const char* method : {"logbsdef", "bsdef", "logdsf", "dsf"}) {
      INFO(std::string(name), " ", std::string(method));
      const Config preset = configured(name, brief_training(method));
      check_same_estimates({"twin", trained(twin_of(preset))}, {"preset", trained(preset)},
                           first_simulated(preset), 2e-3);
    }
  }
}

TEST_CASE("a ring knows its period, and its taper") {
  CHECK(configured("ou-100").problem.traits().ring_period == 1);
  CHECK(configured("spring-mass-10").problem.traits().ring_period == 0);
  CHECK(configured("lorenz96-10", {"observation.every=4"}).problem.traits().ring_period == 0);
  const Config preset = configured("lorenz96-40", {"time.count=2"});
  const Config twin = twin_of(preset);
  CHECK(preset.problem.traits().ring_period == 4);
  CHECK(twin.problem.traits().ring_period == 4);
  const std::string method = "enkf:members=20,localization=3";
  check_same_estimates(classical(twin, method), classical(preset, method), first_simulated(preset),
                       1e-3);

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
