// Observations whose noise is not Gaussian.
#include <numbers>

#include "host/simulation/sequences.hpp"
#include "tests/formulas/support.hpp"

namespace ddf::test {
namespace {

constexpr const char* kCounts = R"toml(
model = {drift = "-x", diffusion = 1}
prior = {mean = 0, variance = 0.5}
definitions.rate = "3 * exp(x)"
[observation]
names = ["count"]
log_likelihood = "count * log(rate) - rate - lgamma(count + 1)"
draw = "poisson(rate)"
)toml";

TEST_CASE("a count updates the stationary law as quadrature says") {
  double mass = 0;
  double moment = 0;
  for (int node = -6000; node <= 6000; ++node) {
    const double x = node * 1e-3;
    const double rate = 3 * std::exp(x);
    const double weight =
        1e-3 * std::exp(-x * x - rate) / std::sqrt(std::numbers::pi) * std::pow(rate, 7) / 5040;
    mass += weight;
    moment += weight * x;
  }
  for (const auto& [method, error] : {std::pair{"grid", 1e-4}, {"pf:particles=4e4", 0.03}}) {
    const Estimate last =
        filtered(classical(written(kCounts), method), {"0", {0.1, 0.2}, {kMissing, 7}})
            .estimates.back();
    CHECK(std::abs(last.mean[0] - moment / mass) < error);
    CHECK(std::abs(*last.log_evidence - std::log(mass)) < error);
  }
}

TEST_CASE("simulated counts have the mean and the variance of their rate") {
  double excess = 0;
  double squares = 0;
  for (const Sequence& run : simulate(*cpu().make_backend(1), written(kCounts).problem,
                                      {.stepping = {.substeps = 4}}, {0, 2000})) {
    for (std::size_t k = 0; k < run.times.size(); ++k) {
      const double rate = 3 * std::exp(run.states[k]);
      excess += (run.observations[k] - rate) / std::sqrt(rate) / 2e4;
      squares += std::pow(run.observations[k] - rate, 2) / rate / 2e4;
    }
  }
  CHECK(std::abs(excess) < 0.03);
  CHECK(std::abs(squares - 1) < 0.06);
}

TEST_CASE("a Gaussian written as a likelihood trains and filters as the Gaussian does") {
  const auto both = [](const Assignments& settings) {
    const Config gaussian = with_model("model = {drift = ['x2', '-x1'], diffusion = 1}", settings);
    return std::pair(
        gaussian,
        with_overrides(gaussian,
                       parse_overrides({"observation = {log_likelihood = '-(y - x[i])^2 / 2 - "
                                        "log(2 * pi) / 2', draw = 'x[i] + normal()'}"})));
  };
  const auto check_alike = [](const Estimator& a, const Estimator& b, const Sequence& data) {
    const Estimate expected = filtered(a, data).estimates.back();
    const Estimate found = filtered(b, data).estimates.back();
    CHECK(std::abs(found.mean[1] - expected.mean[1]) < 1e-3);
    CHECK(std::abs(*found.log_evidence - *expected.log_evidence) < 1e-3);
  };
  for (const char* method : {"logbsdef", "logdsf"}) {
    Assignments settings = brief_training(method);
    settings.emplace_back("normalizer.method=i-g");
    const auto [gaussian, own] = both(settings);
    check_alike({"", trained(gaussian)}, {"", trained(own)}, {"0", {0.1, 0.2}, {1, 0, 0.5, -1}});
  }
  const auto [gaussian, own] = both({"normalizer.method=i-g", "pf.threshold=0"});
  check_alike(classical(gaussian, "pf"), classical(own, "pf"),
              {"0", {0.1, 0.2}, {1, kMissing, kMissing, -1}});
}

TEST_CASE("a likelihood may be zero") {
  // Noise that is uniform on ±1 cuts the prior N(0, ½) down to 0 < x < 2.
  const Config config = written(kCounts, {"observation.log_likelihood=log((abs(y - x) < 1) / 2)"});
  for (const char* method : {"grid", "pf:particles=4e4"}) {
    const Estimate last =
        filtered(classical(config, method), {"0", {0, 0.1}, {1, kMissing}}).estimates.back();
    CHECK(std::abs(*last.log_evidence - std::log(std::erf(2) / 4)) < 0.03);
    const double mean = (1 - std::exp(-4)) / std::sqrt(std::numbers::pi) / std::erf(2);
    CHECK(std::abs(last.mean[0] - mean * std::exp(-0.1)) < 0.03);
    check_refusal<BlowUp>([&] { filtered(classical(config, method), {"0", {0}, {1e6}}); },
                          "far from");
  }
}

TEST_CASE("what cannot take the likelihood says so by name") {
  const Config config = written(kCounts);
  for (const std::string method : {"kf", "ekf", "ukf", "enkf"}) {
    check_refusal([&] { filtered(classical(config, method), {"0", {1}, {1}}); },
                  method + " needs Gaussian observation noise");
  }
  check_refusal([] { written(kCounts, {"normalizer.method=i-enkf"}); },
                "needs Gaussian observation noise");
  check_refusal([] { written(kCounts, {"observation.variance=1"}); }, "cannot stand beside");
  check_refusal<BlowUp>([&] { filtered(classical(config, "pf"), {"0", {1}, {-2.5}}); },
                        "observation.log_likelihood = ");
  const std::string text = kCounts;
  const Config undrawable = written(text.substr(0, text.find("draw")));
  check_refusal([&] { simulate(*cpu().make_backend(1), undrawable.problem, {}, {}); },
                "need observation.draw");
}

}  // namespace
}  // namespace ddf::test
