// Named laws, against values from SciPy and against their limits.
#include <fmt/format.h>

#include <cmath>
#include <numbers>

#include "host/jobs/prediction/marginals.hpp"
#include "models/compiler/model_terms.hpp"
#include "tests/stated/support.hpp"

namespace ddf::test {
namespace {

struct KnownLaw {
  const char* text;
  double value, log_density, probability, mean, variance;
};

constexpr KnownLaw kKnownLaws[] = {
    {"normal(1, 2)", 0.3, -1.673335713765, 0.3631693488244, 1, 4},
    {"lognormal(0.5, 0.4)", 2.5, -1.460494700218, 0.8509988262157, 1.78603843075, 0.5534881011447},
    {"student_t(1, 2, 7)", -2.5, -3.099303305889, 0.06179651426114, 1, 5.6},
    {"laplace(1, 2)", 2.5, -2.13629436112, 0.7638167236295, 1, 8},
    {"gamma(2.5, 3)", 4, -2.285105383797, 0.2487882896339, 7.5, 22.5},
    {"beta(2, 30)", 0.1, 1.477144539076, 0.8304353668991, 0.0625, 0.001775568181818},
    {"uniform(-1, 3)", 0.5, -1.38629436112, 0.375, 1, 1.333333333333},
    {"bernoulli(0.3)", 0, -0.3566749439387, 0.7, 0.3, 0.21},
    {"binomial(40, 0.6)", 21, -2.536245375614, 0.2089287759147, 24, 9.6},
    {"poisson(3.5)", 0, -3.5, 0.03019738342232, 3.5, 3.5},
    {"poisson(120)", 131, -3.846604360788, 0.8528337308783, 120, 120},
    {"negative_binomial(6, 2.5)", 9, -2.988708701456, 0.8113380520176, 6, 20.4},
};

Config observed_by(const std::string& sensors, const std::string& map = "0.8 * x") {
  return written(
      fmt::format("model = {{map = '{}'}}\nprior = {{mean = 0, variance = 0.25}}\n"
                  "time = {{step = 1, count = 1}}\n[observation]\n{}",
                  map, sensors));
}

/// With a second sensor, so that a normal law too has a likelihood of its own.
Config with_law(const std::string& law) {
  return observed_by(fmt::format("law = ['{}', 'beta(1, 1)']", law));
}

double log_density_of(const std::string& law, double value, double x = 0) {
  const Config config = with_law(law);
  return LocalModel(config.problem, config.problem.first_context())
      .log_likelihood({&x, 1}, std::vector{value, kMissing});
}

TEST_CASE("each law has its density, its moments and its distribution function") {
  const std::vector<double> x{0};
  for (const KnownLaw& law : kKnownLaws) {
    INFO(std::string(law.text));
    const Config config = with_law(law.text);
    const LocalModel model(config.problem, config.problem.first_context());
    const SensorLaw& own = config.problem.formulas->laws.front();
    CHECK(std::abs(log_density_of(law.text, law.value) - law.log_density) < 1e-11);
    CHECK(std::abs(model.observation(x)(0, 0) - law.mean) < 1e-11);
    CHECK(std::abs(model.noise_variances(x).front() - law.variance) < 1e-11);
    CHECK(std::abs(law_probability(own.kind, own.arguments(model.context(), x), law.value) -
                   law.probability) < 1e-11);
  }
}

TEST_CASE("a sensor and a map both draw from each law") {
  constexpr Index kDraws = 8000;
  for (const KnownLaw& law : kKnownLaws) {
    INFO(std::string(law.text));
    std::array<double, 2> offsets{};
    std::array<double, 2> shares{};
    for (const Sequence& run :
         simulated(observed_by(fmt::format("law = '{}'", law.text), law.text), kDraws)) {
      for (const int k : {0, 1}) {
        const double drawn = k == 0 ? run.observations.back() : run.states.back();
        offsets[k] += (drawn - law.mean) / std::sqrt(law.variance * kDraws);
        shares[k] += drawn <= law.value ? 1.0 / kDraws : 0;
      }
    }
    for (const int k : {0, 1}) {
      CHECK(std::abs(offsets[k]) < 4);
      CHECK(std::abs(shares[k] - law.probability) < 0.02);
    }
  }
}

TEST_CASE("laws keep their digits at their limits") {
  const double poisson = 7 * std::log(5) - 5 - std::log(5040);
  CHECK(std::abs(log_density_of("negative_binomial(5, 1e15)", 7) - poisson) < 1e-11);
  CHECK(std::abs(log_density_of("binomial(1e14, 5e-14)", 7) - poisson) < 1e-11);
  const double normal = -0.5 - std::log(2 * std::numbers::pi) / 2;
  CHECK(std::abs(log_density_of("student_t(0, 1, 1e16)", 1) - normal) < 1e-11);
  CHECK(std::abs(log_density_of("poisson(1e14)", 1e14 + 1e7) - (normal - std::log(1e7))) < 1e-6);
  CHECK(std::abs(log_density_of("gamma(1e14, 1)", 1e14 + 1e7) - (normal - std::log(1e7))) < 1e-6);
  CHECK(std::abs(log_density_of("beta(5e13, 5e13)", 0.5 + 5e-8) - (normal - std::log(5e-8))) <
        1e-6);
  CHECK(std::abs(log_density_of("poisson(exp(x))", 2, -300) - (-600 - std::numbers::ln2)) < 1e-11);
}

TEST_CASE("an outcome at the edge of a law is certain or impossible, and no fault") {
  CHECK(log_density_of("poisson(x)", 0) == 0);
  CHECK(log_density_of("poisson(x)", 1) == -HUGE_VAL);
  CHECK(std::abs(log_density_of("binomial(4, x)", 4, 1)) < 1e-14);
  CHECK(log_density_of("binomial(x, 0.5)", 4, 3) == -HUGE_VAL);
  CHECK(std::abs(log_density_of("negative_binomial(x, 3)", 0)) < 1e-14);
  CHECK(std::abs(log_density_of("gamma(1, 2)", 0) + std::numbers::ln2) < 1e-14);
}

TEST_CASE("in a written likelihood 0 × log 0 is 0, and some particles may be impossible") {
  // The rate is zero below x = 0, so a count of 0 has the probability ½ + E[exp(−x); x > 0].
  const double right = std::log(0.5 + std::exp(0.08) * std::erfc(0.4 / std::numbers::sqrt2) / 2);
  const Config config =
      observed_by("log_likelihood = 'y * (log(max(x, 0)) + 0) - max(x, 0) - lgamma(y + 1)'");
  for (const char* method : {"grid", "pf"}) {
    CHECK(std::abs(answer_of(config, method, {"0", {1}, {0}}).log_evidence - right) < 0.01);
    CHECK(answer_of(config, method, {"0", {1}, {1}}).mean > 0.4);
    check_refusal<BlowUp>(
        [&] {
          filtered(classical(observed_by("log_likelihood = 'y * log(x) - x'"), method),
                   {"0", {1}, {0}});
        },
        "has no finite value");
  }
}

TEST_CASE("Gaussian filters take a law's mean and variance, and kf takes normal laws") {
  ScalarKalman kalman{0, 0.25};
  kalman.step(0.8, 0, 0);
  kalman.observe(0.7, 0.18);
  const Sequence rows{"0", {1}, {0.7}};
  check_methods(observed_by("law = 'laplace(x, 0.3)'"), rows, kalman.answer(),
                {{"ekf", 1e-9}, {"ukf", 1e-9}, {"enkf", 0.05}, {"etkf:members=400", 0.15}});
  check_methods(observed_by("law = 'normal(x, sqrt(0.18))'"), rows, kalman.answer(),
                {{"kf", 1e-9}, {"grid", 1e-5}, {"pf", 0.05}});
  check_refusal([&] { classical(observed_by("law = 'student_t(x, 1, 2)'"), "ekf"); },
                "with a variance");
}

TEST_CASE("a residual comes from the distribution function, beyond the reach of any draw") {
  const Config config = observed_by("law = 'poisson(exp(x))'");
  const Particles particles{Matrix::column(std::vector{std::log(20.0), std::log(30.0)}), {3, 1}};
  const auto [below, up_to] =
      law_probabilities(config.problem, config.problem.first_context(), particles, {}, 0, 1);
  CHECK(std::abs(below / (0.75 * std::exp(-20) + 0.25 * std::exp(-30)) - 1) < 1e-4);
  CHECK(std::abs(up_to / (0.75 * 21 * std::exp(-20) + 0.25 * 31 * std::exp(-30)) - 1) < 1e-4);
}

TEST_CASE("mistakes in a law or in its data are named") {
  check_refusal([] { with_law("poison(1)"); }, "did you mean 'poisson'");
  check_refusal([] { with_law("gamma(2)"); }, "gamma(shape, scale)");
  check_refusal([] { with_law("2 * poisson(1)"); }, "expected a law");
  check_refusal([] { with_law("poisson(1) + 1"); }, "stands alone");
  check_refusal([] { with_law("binomial(3, 1.5)"); }, "between 0 and 1");
  check_refusal([] { observed_by("law = 'poisson(1)'\nvariance = 1"); }, "cannot stand beside");
  for (const char* method : {"grid", "pf"}) {
    const auto run = [&](const char* law, double value) {
      filtered(classical(observed_by(fmt::format("law = '{}'", law)), method), {"0", {1}, {value}});
    };
    check_refusal([&] { run("poisson(exp(x))", 2.5); }, "only whole numbers");
    check_refusal([&] { run("lognormal(x, 1)", 0); }, "only numbers above 0");
    check_refusal<BlowUp>([&] { run("poisson(x)", 0); }, "has no finite value");
  }
}

TEST_CASE("a law's text becomes a log-prior") {
  ModelText text;
  text.parameters["size"] = 2.5;
  std::set<std::string> used;
  const Formula formula = log_density_formula({" lognormal (0.5, 0.4)"}, "size");
  CHECK(std::abs(evaluate_constant(text, formula, 0, used) - kKnownLaws[1].log_density) < 1e-11);
  CHECK(law_support({"uniform(-1, 2e1)"}) == std::pair{-1.0, 20.0});
  CHECK(law_support({"gamma(2, 1)"}) == std::pair{0.0, HUGE_VAL});
  check_refusal([] { log_density_formula({"normal(0, 1) + normal(0, 1)"}, "size"); },
                "expected a law");
}

}  // namespace
}  // namespace ddf::test
