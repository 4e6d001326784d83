// Fits with exact likelihoods, against the closed forms for a normal sample.
#include "tests/stated/fitting.hpp"

#include <atomic>
#include <filesystem>

namespace ddf::test {
namespace {

constexpr double kMeanError = 0.5099020;      // √(2.6 / 10)
constexpr double kVarianceError = 1.1627553;  // 2.6 √(2 / 10)

TEST_CASE("an initial state and a variance, with any bounds and from far away") {
  for (const Assignments& bounds : std::vector<Assignments>{
           {"fit = {level = {}, r = {lower = 0}}", "parameters = {level = 300, r = 0.01}"},
           {"fit = {level = {upper = 50}, r = {lower = 1, upper = 90}}"},
           {"fit = {level = {}, r = {lower = 0}}", "parameters.r = 1e-12", "parameters.level = 0"},
           {"fit = {level = {}, r = {}}", "parameters.r = 40"}}) {
    INFO(bounds.front());
    const FitResult fit = fitted_to_sample(bounds);
    CHECK(fit.converged());
    CHECK(fit.warnings.empty());
    check_estimate(named(fit, "level"), 3, kMeanError, 2e-3);
    check_estimate(named(fit, "r"), kSampleVariance, kVarianceError, 2e-3);
    CHECK(fit.log_evidence ==
          doctest::Approx(-5 * (std::log(2 * std::numbers::pi * kSampleVariance) + 1)));
    CHECK(resolve(fit.problem).problem.prior.front().mean.front() == named(fit, "level").value);
  }
}

TEST_CASE("a profile is the highest likelihood over the others") {
  const FitResult fit = fitted_to_sample({"fit = {level = {}, r = {lower = 0}}"});
  const ParameterEstimate& level = named(fit, "level");
  REQUIRE(level.profile_values.size() >= 7);
  for (std::size_t k = 0; k < level.profile_values.size(); ++k) {
    const double right =
        -5 * std::log(1 + std::pow(level.profile_values[k] - 3, 2) / kSampleVariance);
    CHECK(std::abs(level.profile_log_likelihoods[k] - right) < 0.02);
  }
}

TEST_CASE("a list's elements are fitted one by one, to several sequences") {
  const Config config =
      written(kSample, {"fit.b = {}", "observation.function = 'b[1] + b[2] * (t - 2)'"});
  const FitResult fit =
      fitted(config, {rows_of(config, "t,y\n1,1\n2,2\n3,6\n"), rows_of(config, "t,y\n2,7\n")});
  check_estimate(named(fit, "b[1]"), 4, 0.5, 1e-3);
  check_estimate(named(fit, "b[2]"), 2.5, std::sqrt(0.5), 1e-3);
}

TEST_CASE("a bound and a flat direction are named, and leave the other errors right") {
  const FitResult bound = fitted_to_sample({"fit = {level = {upper = 2}, r = {lower = 0}}"});
  CHECK(warns_of(bound, "level is on its upper bound of 2"));
  CHECK(named(bound, "level").value == 2);
  CHECK(!named(bound, "level").error);
  check_estimate(named(bound, "r"), 3.6, 3.6 * std::sqrt(0.2), 2e-3);

  const Config quiet = written(
      kSample,
      {"model.noise = ['a']", "parameters = {a = 0.3, level = 3, r = 9}", "fit.a.lower = 0"});
  CHECK(warns_of(fitted(quiet, {rows_of(quiet, kTenRows)}), "a is on its lower bound of 0"));

  const FitResult sum = fitted_to_sample({"fit = {level = {}, a = {}, r = {lower = 0}}"});
  CHECK(warns_of(sum, "flat along a direction that changes a, level:"));
  check_estimate(named(sum, "r"), kSampleVariance, kVarianceError, 2e-3);

  const FitResult product = fitted_to_sample({"fit = {level = {}, r = {}, c = {}}"});
  CHECK(warns_of(product, "flat along a direction that changes c, r:"));
  check_estimate(named(product, "level"), 3, kMeanError, 2e-3);

  CHECK(warns_of(fitted_to_sample({"fit = {level = {}, b = {lower = 0}}"}), "changes b[1], b[2]:"));
}

TEST_CASE(
    "values at which the model fails are rejected, and a maximum at their edge is not trusted") {
  const Assignments root{"fit.level = {}", "observation.function = 'sqrt(x)'", "method = ekf"};
  Assignments from_outside = root;
  from_outside.emplace_back("parameters.level = -0.5");
  check_estimate(named(fitted_to_sample(from_outside), "level"), 9, 6 * std::sqrt(0.1), 2e-3);

  const FitResult edge =
      fitted_to_sample({"fit.level = {}", "prior.mean = 'level + 0.001 * sqrt(2 - level)'"});
  CHECK(!edge.converged());
  CHECK(contains(edge.failure, "no smooth maximum"));
}

TEST_CASE("mistakes in [fit] are refused with their cause") {
  for (const auto& [assignment, cause] : std::vector<std::pair<std::string, std::string>>{
           {"fit.lvel = {}", "did you mean 'level'"},
           {"fit.r = 3", "expected a table"},
           {"fit.r.low = 0", "expected a table"},
           {"fit.r = {lower = 2, upper = 1}", "lower must be below upper"},
           {"fit.r.lower = 2", "cannot start outside"},
           {"seed = 1", "nothing to fit"}}) {
    CHECK_THROWS_WITH_AS(fitted_to_sample({assignment}), doctest::Contains(cause.c_str()),
                         InputError);
  }
  CHECK_THROWS_WITH_AS(fitted_to_sample({"fit.r = {}", "method = mixture"}),
                       doctest::Contains("cannot fit"), InputError);
}

TEST_CASE("the posterior takes its prior, and is flat in the parameter itself without one") {
  // A normal prior of variance 0.1 around zero doubles the precision.
  const FitResult normal =
      fitted_to_sample({"fit.level.log_prior = '-5 * level^2'"}, {.posterior = true});
  CHECK(normal.converged());
  check_estimate(named(normal, "level"), 1.5, std::sqrt(0.05), 0.12);

  // This one is inverse gamma, with the shape 4 and the scale 13.
  const FitResult gamma =
      fitted_to_sample({"fit.r.lower = 0", "parameters.level = 3"}, {.posterior = true});
  CHECK(named(gamma, "r").low.value_or(0) == doctest::Approx(13 / 8.7673).epsilon(0.08).scale(0));
  CHECK(named(gamma, "r").value == doctest::Approx(13.0 / 3).epsilon(0.08).scale(0));

  CHECK(contains(fitted_to_sample({"fit.level = {}"}, {.posterior = true, .draws = 50}).failure,
                 "did not converge"));
}

TEST_CASE("a fit that was stopped resumes without its earlier runs, and ends the same") {
  const Assignments both{"fit = {level = {}, r = {lower = 0}}"};
  const Scratch folder;
  FitJob job{.posterior = true, .draws = 50, .checkpointing = {folder / "fit.checkpoint"}};
  std::atomic<Index> runs = 0;
  Listeners listeners{.fitting = [&](const FitStatus& status) { runs = status.runs; }};
  const FitResult whole = fitted_to_sample(both, job, listeners);
  const Index all = runs.exchange(0);

  listeners.should_stop = [&] { return runs > all / 2; };
  CHECK_THROWS_AS(fitted_to_sample(both, job, listeners), Cancelled);
  listeners.should_stop = {};
  job.checkpointing.resume = true;
  CHECK(named(fitted_to_sample(both, job, listeners), "r").draws == named(whole, "r").draws);
  CHECK(runs < all / 2 + 10);
  CHECK_THROWS_WITH_AS(fitted_to_sample({"fit.r.lower = 0"}, job),
                       doctest::Contains("another problem"), InputError);
}

}  // namespace
}  // namespace ddf::test
