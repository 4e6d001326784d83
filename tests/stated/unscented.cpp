// The unscented filter against moments that are known in closed form, where linearising is wrong.
#include "tests/stated/support.hpp"

namespace ddf::test {
namespace {

Config problem_of(const std::string& toml) {
  return resolve(parse_toml("name = 'p'\n" + toml, "p.toml"));
}

Answer forecast_of(const std::string& toml) {
  const Config config =
      problem_of(toml + "\nobservation = {function = 'x1', variance = 1}\ntime.step = 1");
  return answer_of(config, "ukf", rows_of(config, "t,y1\n1,\n"));
}

TEST_CASE("ukf has the exact moments of a square, in one dimension and in many") {
  check_near(forecast_of("model.map = ['x1^2']\nprior = {mean = 1, variance = 4}"),
             {5, std::sqrt(48), 0}, 1e-12);
  // Chi-squared with five degrees of freedom.
  check_near(forecast_of("model.map = ['x1^2 + x2^2 + x3^2 + x4^2 + x5^2', 0, 0, 0, 0]\nprior = "
                         "{mean = 0, variance = 1}"),
             {5, std::sqrt(10), 0}, 1e-12);
}

TEST_CASE("ukf averages a noise that follows the state, and one that enters through a function") {
  // Geometric Brownian motion: E x² grows by exp(σ²).
  check_near(forecast_of("model = {drift = [0], diffusion = ['0.5 * x1']}\nprior = {mean = 1, "
                         "variance = 1}\ntime.substeps = 256"),
             {1, std::sqrt(2 * std::exp(0.25) - 1), 0}, 1e-3);
  // E x² E ε⁴ = 2 · 3.
  check_near(forecast_of("model.map = ['x1 * normal()^2']\nprior = {mean = 1, variance = 1}"),
             {1, std::sqrt(5), 0}, 1e-12);
  check_near(forecast_of("model.map = ['x1 + normal()^2']\nprior = {mean = 0, variance = 1}"),
             {1, std::numbers::sqrt3, 0}, 1e-12);
}

TEST_CASE("ukf's update through a square is the best linear one") {
  const Config config = problem_of(R"t(
model.map = ["x1"]
prior = {mean = 1, variance = 4}
observation = {function = "x1^2", variance = 2}
time.step = 1)t");
  // y has the mean 5 and the variance 48 + 2, and its covariance with x is 8.
  const double log_evidence = -(std::log(2 * std::numbers::pi * 50) + 4.0 / 50) / 2;
  check_near(answer_of(config, "ukf", rows_of(config, "t,y1\n1,7\n")),
             {1 + 8.0 / 50 * 2, std::sqrt(4 - 64.0 / 50), log_evidence}, 1e-12);
}

}  // namespace
}  // namespace ddf::test
