// Posteriors with several modes or no finite mass, for a normal sample whose mean is a formula.
#include <functional>

#include "tests/stated/fitting.hpp"

namespace ddf::test {
namespace {

FitResult sampled(const Assignments& assignments) {
  return fitted_to_sample(assignments, {.posterior = true});
}

double share_of_draws(const ParameterEstimate& found, double low, double high) {
  double inside = 0;
  double all = 0;
  for (const std::vector<double>& chain : found.draws) {
    inside += static_cast<double>(
        std::ranges::count_if(chain, [&](double draw) { return draw > low && draw < high; }));
    all += static_cast<double>(chain.size());
  }
  return inside / all;
}

double mass_between(double low, double high, const std::function<double(double)>& log_density) {
  constexpr int kSteps = 20'000;
  double sum = 0;
  for (int k = 0; k < kSteps; ++k)
    sum += std::exp(log_density(std::lerp(low, high, (k + 0.5) / kSteps)));
  return sum * (high - low) / kSteps;
}

TEST_CASE("three modes of unequal height and width get their weights") {
  const FitResult fit = sampled({"fit.level.log_prior = '-level^2 / 50'", "parameters.level = 1.2",
                                 "prior.mean = '3 + (level + 3) * (level - 1) * (level - 4)'"});
  const auto log_density = [](double x) {
    return -x * x / 50 - 5 * std::pow((x + 3) * (x - 1) * (x - 4), 2);
  };
  CHECK(fit.converged());
  const double whole = mass_between(-5, 6, log_density);
  for (const double mode : {-3, 1, 4}) {
    INFO(mode);
    CHECK(std::abs(share_of_draws(named(fit, "level"), mode - 1, mode + 1) -
                   mass_between(mode - 1, mode + 1, log_density) / whole) < 0.04);
  }
  CHECK(warns_of(fit, "separate modes"));
  CHECK(std::abs(resolve(fit.problem).problem.prior.front().mean.front() - 3) < 0.1);
}

TEST_CASE("modes that differ in two signs at once are found") {
  const FitResult fit = sampled({"fit = {level = {log_prior = '-(level - 0.2)^2 / 2'}, a = {}}",
                                 "prior.mean = '3 + 3 * (level * a - 4)'", "parameters.a = 2",
                                 "fit.a.log_prior = '-50 * (a - level)^2'"});
  CHECK(fit.converged());
  CHECK(std::abs(share_of_draws(named(fit, "a"), 0, 9) - 1 / (1 + std::exp(-0.8))) < 0.04);
}

TEST_CASE("a mode that lies twenty times further out than the start is found") {
  const FitResult fit =
      sampled({"fit.level = {}", "prior.mean = '3 + (level - 1) * (level - 20)'"});
  CHECK(std::abs(share_of_draws(named(fit, "level"), 19, 21) - 0.5) < 0.04);
}

TEST_CASE("a law is the prior of each element of a list, and bounds it") {
  // The sum has the prior N(0, 0.1), as precise as the data, and the difference keeps its prior.
  const FitResult list =
      sampled({"fit.b.prior = 'normal(0, sqrt(0.05))'", "prior.mean = 'b[1] + b[2]'"});
  check_estimate(named(list, "b[2]"), 0.75, std::sqrt(0.05 + 0.1) / 2, 0.1);

  CHECK(named(fitted_to_sample({"fit.level.prior = 'uniform(0, 2)'"}), "level").value == 2);
  CHECK_THROWS_WITH_AS(sampled({"fit.level = {prior = 'normal(0, 1)', log_prior = '0'}"}),
                       doctest::Contains("not both"), InputError);
}

TEST_CASE("an improper posterior is refused at either end, and along a ridge") {
  for (const auto& [assignments, cause] : std::vector<std::pair<Assignments, std::string>>{
           {{"fit.level.lower = 0", "prior.mean = '2 + 1 / level'"}, "level grows without limit"},
           {{"fit.level = {}", "prior.mean = '2 + exp(level)'"}, "level falls without limit"},
           {{"fit.level = {lower = 0, log_prior = '-log(level)'}", "prior.mean = '2 + level'"},
            "level nears its lower bound"},
           {{"fit = {level = {}, a = {}}"}, "without limit"},
           {{"fit = {r = {lower = 0}, c = {lower = 0}}"}, "improper"}}) {
    INFO(assignments.front());
    const FitResult fit = sampled(assignments);
    CHECK(!fit.converged());
    CHECK(contains(fit.failure, cause));
  }
}

TEST_CASE("a bound or a proper prior mends it, and a tail without a deviation is named") {
  const std::string mean = "prior.mean = '2.5 + 1 / level'";
  CHECK(sampled({"fit.level = {lower = 0, upper = 50}", mean}).converged());
  CHECK(sampled({"fit.level = {lower = 0, log_prior = '-level / 10'}", mean}).converged());
  CHECK(
      contains(sampled({"fit.level = {lower = 0, log_prior = '-log(1 + level^2)'}", mean}).failure,
               "no finite deviation"));
}

}  // namespace
}  // namespace ddf::test
