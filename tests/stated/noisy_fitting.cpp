// Fits by particles and ensembles, against those by the Kalman filter.
#include "tests/stated/fitting.hpp"

namespace ddf::test {
namespace {

constexpr const char* kAutoregression = R"t(
model = {states = ["x"], map = ["a * x"], noise = ["s"]}
parameters = {a = 0.7, s = 1}
fit = {a = {lower = -1, upper = 1}, s = {lower = 0}}
prior = {mean = 0, variance = 1}
observation.variance = 1
time = {step = 1, count = 100})t";

TEST_CASE("a noisy likelihood gives the exact one's estimates, within its Monte Carlo error") {
  const std::vector<Sequence> data = simulated(written(kAutoregression));
  const FitResult exact = fitted(written(kAutoregression), data);
  for (const char* method : {"method = pf", "method = enkf"}) {
    INFO(std::string(method));
    const FitResult noisy =
        fitted(written(kAutoregression, {method, "pf.particles = 1000", "enkf.members = 1000",
                                         "parameters = {a = 0, s = 3}"}),
               data);
    CHECK(noisy.converged());
    CHECK(std::abs(noisy.log_evidence - exact.log_evidence) <
          4 * noisy.monte_carlo_error.value_or(NAN) + 0.1);
    for (const ParameterEstimate& right : exact.parameters) {
      check_estimate(named(noisy, right.name), right.value, right.error.value_or(NAN), 0.3);
      CHECK(named(noisy, right.name).monte_carlo_error.value_or(NAN) <
            0.1 * right.error.value_or(NAN));
    }
  }
}

TEST_CASE("a noisy likelihood follows the narrow ridge of an intercept and a slope") {
  const Assignments offset{"model.map = ['a * x + c']", "parameters.c = 90", "fit.c = {}",
                           "prior.mean = 300", "time.count = 60"};
  const Config config = written(kAutoregression, offset);
  const std::vector<Sequence> data = simulated(config);
  const FitResult noisy = fitted(with_overrides(config, parse_variant("enkf:members=500")), data);
  CHECK(noisy.converged());
  for (const ParameterEstimate& right : fitted(config, data).parameters)
    check_estimate(named(noisy, right.name), right.value, right.error.value_or(NAN), 0.35);
}

TEST_CASE("a likelihood that is too noisy to fit fails, and says so") {
  const Config config =
      written(kAutoregression, {"observation.variance = 1e-3", "method = pf", "pf.particles = 20"});
  CHECK(contains(fitted(config, simulated(config)).failure, "from run to run"));
}

TEST_CASE("a particle filter shows an improper posterior too") {
  const Config config = written(R"t(
model = {states = ["x"], drift = ["-x / tau"], diffusion = [0.5]}
parameters.tau = 20
fit.tau.lower = 0
prior = {mean = 0, variance = 1}
observation.variance = 0.25
time = {step = 1, count = 30})t",
                                {"method = pf", "pf.particles = 300"});
  CHECK(contains(fitted(config, simulated(config), {.posterior = true}).failure, "improper"));
}

TEST_CASE("pseudo-marginal chains have the exact posterior") {
  const Config config = written(kAutoregression, {"time.count = 30"});
  const std::vector<Sequence> data = simulated(config);
  const FitJob job{.posterior = true, .draws = 2000};
  const FitResult noisy =
      fitted(with_overrides(config, parse_variant("pf:particles=60")), data, job);
  for (const ParameterEstimate& right : fitted(config, data, job).parameters)
    check_estimate(named(noisy, right.name), right.value, right.error.value_or(NAN), 0.2);
}

TEST_CASE("the steps follow the estimate where it is much stiffer than the start") {
  const Config truth = written(R"t(
model = {states = ["x"], drift = ["-k * x"], diffusion = ["sqrt(2 * k)"]}
parameters.k = 2
fit.k.lower = 0
prior = {mean = 0, variance = 1}
observation.variance = 0.01
time = {step = 0.5, count = 200})t");
  const std::vector<Sequence> data = simulated(truth);
  const ParameterEstimate right = fitted(truth, data).parameters.front();
  const Config start =
      with_overrides(truth, parse_overrides({"method = ekf", "parameters.k = 0.02"}));
  check_estimate(fitted(start, data).parameters.front(), right.value, right.error.value_or(NAN),
                 0.1);
}

}  // namespace
}  // namespace ddf::test
