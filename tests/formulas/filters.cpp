// Filters on users' models. The expected values are worked out apart from this code.
#include "host/simulation/sequences.hpp"
#include "models/domain.hpp"
#include "tests/formulas/support.hpp"

namespace ddf::test {
namespace {

TEST_CASE("one sensor is missing") {
  const Config config = with_model("model = {drift = ['x2', '-x1 - 0.2 * x2'], diffusion = 1}");
  const Sequence data{"0", {0.1, 0.2}, {1, kMissing, kMissing, -0.5}};
  const std::pair<const char*, double> methods[] = {
      {"kf", 1e-9}, {"ekf", 1e-5}, {"enkf:members=4e4", 0.03}, {"pf:particles=4e4", 0.03}};
  for (const auto& [method, error] : methods) {
    const Estimate last = filtered(classical(config, method), data).estimates.back();
    CHECK(std::abs(last.mean[0] - 0.5105779726) < error);
    CHECK(std::abs(last.mean[1] + 0.2880689712) < error);
    CHECK(std::abs(last.sd[0] - 0.7922006265) < error);
    CHECK(std::abs(last.sd[1] - 0.7253893175) < error);
    CHECK(std::abs(*last.log_evidence + 2.8677957066) < error);
  }
}

TEST_CASE("states that share their noise are correlated") {
  // With σ = (1, 0, 1; 2, 1, 0) and no drift, P(1) = I + a = (3, 2; 2, 6). Seeing x1 = 4 with unit
  // noise gives the gain (3, 2) / 4.
  const Config config = with_model(
      "model = {drift = [0, 0], diffusion = [[1, 0, 1], [2, 1, 0]]}\nobservation.function = 'x1'");
  const std::pair<const char*, double> methods[] = {{"kf", 1e-9},
                                                    {"ekf", 1e-9},
                                                    {"enkf:members=1e5,substeps=1", 0.06},
                                                    {"pf:particles=1e5,substeps=1", 0.08}};
  for (const auto& [method, error] : methods) {
    const Estimate last = filtered(classical(config, method), {"0", {1}, {4}}).estimates.back();
    CHECK(std::abs(last.mean[0] - 3) < error);
    CHECK(std::abs(last.mean[1] - 2) < error);
    CHECK(std::abs(last.sd[1] - std::sqrt(5)) < error);
  }
}

TEST_CASE("geometric Brownian motion has its moments") {
  const Config config =
      with_model("model = {drift = '0.3 * x', diffusion = [['0.3 * x', '0.4 * x']]}",
                 {"prior.mean=2", "prior.variance=0.01"});
  const double mean = 2 * std::exp(0.15);
  const double sd = std::sqrt(4.01 * std::exp((0.6 + 0.25) / 2) - mean * mean);
  for (const auto& [method, error] : {std::pair{"grid", 2e-3}, {"pf:particles=1e5", 0.02}}) {
    const Estimate last =
        filtered(classical(config, method), {"0", {0.5}, {kMissing}}).estimates.back();
    CHECK(std::abs(last.mean[0] - mean) < error);
    CHECK(std::abs(last.sd[0] - sd) < error);
  }
}

TEST_CASE("a state leaves its domain") {
  const Config config = with_model("model = {drift = 'sqrt(x1)', diffusion = 1}",
                                   {"prior.mean=0.01", "prior.variance=1e-6"});
  const auto names_formula_and_time = [](const auto& action) {
    check_refusal<BlowUp>(action,
                          "p.toml:1:19: model.drift = \"sqrt(x1)\" has no finite value at x1 = -");
    check_refusal<BlowUp>(action, "at t = 0.");
  };
  const Sequence data{"0", {0.1, 0.2}, {-9, 0}};
  for (const char* method : {"pf", "enkf", "ekf", "ukf", "grid", "prior"}) {
    INFO(std::string(method));
    names_formula_and_time([&] { filtered(classical(config, method), data); });
  }
  names_formula_and_time([&] {
    simulate(*cpu().make_backend(1), config.problem, {.stepping = {.substeps = 8}}, {0, 9});
  });
  names_formula_and_time(
      [&] { trained(with_overrides(config, parse_overrides(brief_training("logbsdef")))); });

  const Config guarded = with_overrides(config, parse_overrides({"model.drift=sqrt(max(x1, 0))"}));
  for (const char* method : {"pf", "enkf", "ekf", "ukf", "grid"}) {
    CHECK(filtered(classical(guarded, method), {"0", {0.1}, {0}}).estimates.back().sd[0] ==
          doctest::Approx(0.31).epsilon(0.05));
  }
}

TEST_CASE("so does the argument of an observation function, or of a diffusion on a ring") {
  const Config sensor =
      with_model("model = {drift = 0, diffusion = 1}\nobservation.function = 'log(x)'");
  for (const char* method : {"pf", "enkf", "ekf", "ukf", "grid"}) {
    check_refusal<BlowUp>(
        [&] { filtered(classical(sensor, method), {"0", {0.3}, {1}}); },
        "at t = 0.3 a state is outside the model's domain: p.toml:2:25: observation.function");
  }
  const Config ring = with_model("model = {dimension = 3, drift = 0, diffusion = 'sqrt(x[i])'}",
                                 {"prior.mean=[50, -50, 50]"});
  check_refusal<BlowUp>([&] { filtered(classical(ring, "pf"), {"0", {1}, {0, 0, 0}}); },
                        "\"sqrt(x[i])\" with i = 2");
}

TEST_CASE("a drift that jumps is not taken for an unstable one") {
  const Config config =
      with_model("model = {drift = '-sign(x)', diffusion = 0}", {"prior.variance=1e-30"});
  CHECK(simulate(*cpu().make_backend(1), config.problem, {.stepping = {.substeps = 2}}, {0, 20})
            .size() == 20);
}

TEST_CASE("a singular diffusion is refused by the BSDE on auxiliary paths alone") {
  for (const std::string diffusion : {"[0, 1]", "[['x1'], ['0.3 * x1']]"}) {
    const auto train_with = [&](const char* method, const std::string& paths) {
      Assignments settings = brief_training(method);
      settings.push_back("train.paths=" + paths);
      return trained(
          with_model("model = {drift = ['x2', '-x1'], diffusion = " + diffusion + "}", settings));
    };
    check_refusal([&] { train_with("logbsdef", "auxiliary"); }, "p.toml:1:45: model.diffusion = ");
    check_refusal([&] { train_with("bsdef", "auxiliary"); }, "singular, which bsdef cannot take");
    CHECK(train_with("logbsdef", "signal").networks.size() == 2);
    CHECK(train_with("logdsf", "auxiliary").networks.size() == 2);
  }
}

}  // namespace
}  // namespace ddf::test
