// The searches, profiles and samplers on functions whose answers have closed forms.
#include <doctest/doctest.h>

#include <cmath>

#include "core/base/normal.hpp"
#include "core/base/statistics.hpp"
#include "optim/markov_chain.hpp"
#include "optim/profile.hpp"
#include "optim/tails.hpp"

namespace ddf::optim {
namespace {

/// In standard errors. Newton's method takes no step that promises under 10⁻⁹ nats.
constexpr double kSmallestStep = 4.5e-5;

ModeFinder converged(const Objective::Function& function, std::vector<Variable> variables,
                     bool is_noisy = false, bool is_posterior = false) {
  const auto in_order = [](Index count, const Objective::Task& task) {
    std::vector<std::string> results(count);
    for (Index k = 0; k < count; ++k) results[k] = task(k);
    return results;
  };
  ModeFinder::Target target{{function, in_order, 1, is_noisy}, std::move(variables)};
  if (is_posterior) target.log_prior = [](const Point& /*values*/) { return 0.0; };
  ModeFinder finder(target);
  REQUIRE(finder.explore(4));
  finder.converge();
  return finder;
}

/// A Gaussian with the means 1 and −2, the deviations 0.5 and 3, and the correlation 0.8.
double correlated(const Point& x, std::uint64_t /*replicate*/) {
  const double u = (x[0] - 1) / 0.5;
  const double v = (x[1] + 2) / 3;
  return -(u * u - 1.6 * u * v + v * v) / (2 * 0.36);
}

TEST_CASE("an exact maximum has the errors and the intervals of its Gaussian") {
  const ModeFinder finder = converged(correlated, {{}, {}});
  CHECK(finder.has_converged());
  CHECK(std::abs(finder.values()[1] + 2) < kSmallestStep * 3);
  CHECK(std::abs(finder.mode().standard_error(0) - 0.5) < 1e-6);
  const Profile profile = take_profiles(finder).of_variables[1];
  CHECK(std::abs(profile.low - (-2 - 1.96 * 3)) < 0.01);
  CHECK(std::abs(profile.high - (-2 + 1.96 * 3)) < 0.01);
}

TEST_CASE("a variable is held on its bound, and the other gets its conditional law") {
  const ModeFinder finder = converged(correlated, {{.upper = 0.5}, {}});
  CHECK(finder.variables()[0].held == 0.5);
  CHECK(std::abs(finder.values()[1] - (-2 - 0.8 * 3)) < kSmallestStep * 3);
  CHECK(std::abs(finder.mode().standard_error(0) - 0.6 * 3) < 1e-6);
  // The profile is one deviation from its centre at the bound, and so √(1 + 1.96²) at the other
  // end.
  const Profile profile = take_profiles(finder).of_variables[0];
  CHECK(profile.high == 0.5);
  CHECK(std::abs(profile.low - (1 - 0.5 * std::hypot(1, 1.96))) < 0.01);
}

TEST_CASE("a response surface finds the maximum under noise") {
  const auto noisy = [](const Point& x, std::uint64_t replicate) {
    return correlated(x, 0) + 0.3 * normal_at({replicate}, 0, 0);
  };
  const ModeFinder finder = converged(noisy, {{}, {}}, true);
  // Four times the Monte Carlo error at which the search may stop, which is 7 % of a deviation.
  CHECK(std::abs(finder.values()[0] - 1) < 0.28 * 0.5);
  CHECK(std::abs(finder.mode().standard_error(1) - 3) < 0.28 * 3);
}

TEST_CASE("a Markov chain in a logarithm has the mean of a gamma law") {
  const auto gamma = [](const Point& x, std::uint64_t /*replicate*/) {
    return 2 * std::log(x[0]) - x[0];
  };
  const ModeFinder finder = converged(gamma, {{.start = 1, .lower = 0}}, false, true);
  std::vector<double> values;
  for (const Point& draw : run_metropolis(finder.objective(), finder.modes(), 0, 400, 8000).draws)
    values.push_back(finder.values_at(draw).front());
  const double ess = convergence_of({values}).ess;
  CHECK(ess > 2000);
  CHECK(std::abs(mean_of(values) - 3) < 4 * std::sqrt(3 / ess));
}

TEST_CASE("tails are told apart by their powers") {
  for (const auto& [power, tail] :
       {std::pair{0.8, Tail::kInfiniteMass}, {2, Tail::kInfiniteVariance}, {4, Tail::kLight}}) {
    const auto density = [exponent = power](const Point& x, std::uint64_t /*replicate*/) {
      return -exponent * std::log1p(x[0] * x[0]) / 2;
    };
    CHECK(examine_tails(converged(density, {{}}, false, true), true) == std::vector{tail, tail});
  }
}

TEST_CASE("R-hat and the ESS of autoregressive chains") {
  std::vector<std::vector<double>> chains(4, std::vector<double>(4000));
  for (std::uint32_t c = 0; c < 4; ++c) {
    for (std::uint32_t k = 1; k < 4000; ++k)
      chains[c][k] = 0.6 * chains[c][k - 1] + normal_at({}, c, k);
  }
  CHECK(convergence_of(chains).ess == doctest::Approx(16000 * 0.4 / 1.6).epsilon(0.12));
  CHECK(convergence_of(chains).rhat < 1.005);
  for (double& value : chains[0]) value *= 3;
  CHECK(convergence_of(chains).rhat > 1.1);
  CHECK(convergence_of({{1, 1, 1, 1}, {1, 1, 1, 1}}).rhat == 100);
}

}  // namespace
}  // namespace ddf::optim
