// Trained filters on models that are no presets, against the exact filter.
#include <fmt/format.h>
#include <filesystem>
#include <functional>
#include <string>
#include "host/training/model_file.hpp"
#include "tests/stated/support.hpp"

namespace ddf::test {
namespace {

/// Through its file, which must hold all that it needs.
Estimator trained_and_loaded(const Config& config, const std::function<void()>& meanwhile = [] {}) {
  const Scratch scratch;
  save_model(scratch / "m", trained(config));
  meanwhile();
  return {"ours", load_model(scratch / "m")};
}

void check_learns(const Config& config, double largest_divergence) {
  CHECK(overall(evaluated(config, {trained_and_loaded(config)}), "ours", "KLD") <
        largest_divergence);
}

constexpr const char* kBrief = "\nevaluate.sequences = 40\ntrain.steps = 800\n";

TEST_CASE("mixture learns from drawn inputs and the time, in a diffusion and in a map") {
  for (const char* model : {"drift = 'u - x + 2 * sin(3 * t)', diffusion = 0.5",
                            "map = '0.6 * x + u + sin(3 * t)', noise = 0.4"}) {
    INFO(std::string(model));
    check_learns(written(std::string("method = 'mixture'\nmodel = {") + model + R"t(}
      inputs = {names = ["u", "err"], draw = ["2 * normal()", "0.3 + uniform()"]}
      prior = {mean = 0, variance = 1}
      observation.variance = "err^2"
      time.step = 0.7)t" +
                         kBrief),
                 0.03);
  }
}

TEST_CASE("the paper's filters take the time and a table of inputs, which their file keeps") {
  for (const char* method : {"logbsdef", "logdsf"}) {
    INFO(std::string(method));
    const Scratch scratch;
    const auto table = scratch.put("t,u\n0,3\n0.1,-4\n0.2,5\n0.4,0\n");
    const Config config = with_model(fmt::format(
        "method = '{}'\nmodel = {{drift = 'u - x * (1 + 9 * t)', diffusion = '1 + t'}}\n"
        "inputs = {{names = ['u'], file = '{}'}}\ntime.count = 3{}",
        method, table.string(), kBrief));
    const Estimator estimator = trained_and_loaded(config, [&] { std::filesystem::remove(table); });
    CHECK(overall(evaluated(config, {estimator}), "ours", "KLD") < 0.01);
  }
}

TEST_CASE("a badly scaled model trains as a well scaled one does") {
  for (const char* method : {"mixture", "logbsdef", "bsdef"}) {
    INFO(std::string(method));
    const Config config = written(fmt::format(R"t(method = "{}"
      model = {{drift = "(5572000 - x) / 1e4", diffusion = 1e-4}}
      prior = {{mean = 5572000, variance = 1e-4}}
      observation = {{function = "1e3 * x", variance = 100}}
      time = {{start = 1.7e12, step = 1000, count = 3}}{})t",
                                              method, kBrief));
    const Estimator estimator = trained_and_loaded(config);
    CHECK(overall(evaluated(config, {estimator}), "ours", "KLD") < 0.02);
    const Sequence rows = simulated(config).front();
    check_near(answer_of(filtered(estimator, rows)), answer_of(config, "kf", rows), 0.15);
  }
}

TEST_CASE("a trained filter wraps angles, and warns of a jump that the model cannot make") {
  const Config config = written(std::string(R"(method = "mixture"
    model = {drift = 0, diffusion = 10}
    prior = {mean = 180, variance = 400}
    observation = {variance = 9, period = 360})") +
                                kBrief);
  const Estimator estimator = trained_and_loaded(config);
  const Sequence rows{"0", {0.1, 0.2, 0.3}, {178, -177, 181}};
  const Filtered calm = filtered(estimator, rows);
  CHECK(calm.warnings == "");
  check_near(answer_of(calm), answer_of(config, "kf", rows), 0.3);
  CHECK(contains(filtered(estimator, {"0", {0.1, 0.2, 0.3}, {160, 161, 205}}).warnings,
                 "row 3 has y1 = 205"));
  // Five deviations are no outlier to the Kalman filter, but a network has not seen them.
  const Sequence rare{"0", {0.1, 0.2, 0.3}, {170, 170, 195}};
  CHECK(contains(filtered(estimator, rare).warnings, "outside what the filter was trained on"));
}

}  // namespace

}  // namespace ddf::test
