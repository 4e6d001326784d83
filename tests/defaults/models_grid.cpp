// The grid filter against closed forms, and against plain sums over many nodes.
#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <functional>
#include <numbers>

#include "tests/stated/support.hpp"

namespace ddf::test {
namespace {

Config one_state(const std::string& model, const std::string& prior, const std::string& sensor) {
  return written(fmt::format("model = {{{}}}\nprior = {{{}}}\nobservation = {{{}}}\ntime.step = 1",
                             model, prior, sensor));
}

Sequence at_whole_times(std::vector<double> values) {
  Sequence rows{"0", {}, std::move(values)};
  for (std::size_t k = 1; k <= rows.observations.size(); ++k) rows.times.push_back(1.0 * k);
  return rows;
}

Answer by_grid(const Config& config, const std::vector<double>& values) {
  return answer_of(filtered(classical(config, "grid"), at_whole_times(values)));
}

double log_sum(const std::vector<double>& terms) {
  const double top = std::ranges::max(terms);
  double sum = 0;
  for (const double term : terms) sum += term > top - 40 ? std::exp(term - top) : 0;
  return top + std::log(sum);
}

double log_normal(double offset, double sd) {
  return -std::pow(offset / sd, 2) / 2 - std::log(sd * std::sqrt(2 * std::numbers::pi));
}

/// A map with a standard normal prior, filtered in log space on even nodes from −12 to 12.
Answer by_plain_sums(const std::function<double(double)>& map, double noise,
                     const std::function<double(double, double)>& log_likelihood,
                     const std::vector<double>& values) {
  constexpr int kNodes = 321;
  constexpr double kSpacing = 0.075;
  const auto node = [](int k) { return k * kSpacing - 12; };
  std::vector<double> masses(kNodes);
  std::vector<double> images(kNodes);
  for (int k = 0; k < kNodes; ++k) {
    masses[k] = log_normal(node(k), 1) + std::log(kSpacing);
    images[k] = map(node(k));
  }
  for (const double y : values) {
    std::vector<double> next(kNodes);
    for (int j = 0; j < kNodes; ++j) {
      std::vector<double> terms = masses;
      for (int k = 0; k < kNodes; ++k) terms[k] -= std::pow((node(j) - images[k]) / noise, 2) / 2;
      next[j] = log_sum(terms) + log_normal(0, noise / kSpacing) + log_likelihood(y, node(j));
    }
    masses = next;
  }
  Answer answer{0, 0, log_sum(masses)};
  for (int k = 0; k < kNodes; ++k)
    answer.mean += std::exp(masses[k] - answer.log_evidence) * node(k);
  for (int k = 0; k < kNodes; ++k)
    answer.sd += std::exp(masses[k] - answer.log_evidence) * std::pow(node(k) - answer.mean, 2);
  answer.sd = std::sqrt(answer.sd);
  return answer;
}

TEST_CASE("grid is Kalman's filter from any prior, with any sensor, across any shift") {
  for (const double prior : {0.0, 1.0, 1e12}) {
    for (const double noise : {1e-12, 0.04, 25.0}) {
      for (const double shift : {0.0, 9.0, 250.0}) {
        INFO(prior, " ", noise, " ", shift);
        const std::vector<double> values{3.1, 2.8, 3 + shift, 3.2 + shift, 2.9 + shift};
        ScalarKalman kalman{3, prior};
        for (const double y : values) {
          kalman.step(1, 0, 0.09);
          kalman.observe(y, noise);
        }
        const Config config =
            one_state("drift = 0, diffusion = 0.3", fmt::format("mean = 3, variance = {}", prior),
                      fmt::format("variance = {}", noise));
        check_near(by_grid(config, values), kalman.answer(), 1e-4);
      }
    }
  }
}

TEST_CASE("a tail that heavy-tailed observations lift row by row comes up at the right row") {
  const Config config =
      one_state("map = 'x', noise = 0.1", "mean = 0, variance = 1", "law = 'student_t(x, 0.4, 5)'");
  const auto student = [](double y, double x) {
    return std::log(8 / (3 * std::numbers::pi * std::sqrt(5.0) * 0.4)) -
           3 * std::log1p(std::pow((y - x) / 0.4, 2) / 5);
  };
  std::vector<double> values(10, -2.0);
  values.resize(32, 3.5);
  const Answer right = by_plain_sums(std::identity(), 0.1, student, values);
  CHECK(right.mean > 3);
  check_near(by_grid(config, values), right, 2e-3);
}

TEST_CASE("a folding map keeps the tail from which a population recovers") {
  const Config config = one_state("map = 'x + 1.5 * (1 - exp(x))', noise = 0.3",
                                  "mean = 0, variance = 1", "law = 'poisson(exp(x + 2))'");
  const std::vector<double> values{7, 30, 0, 0, 4, 9, 0, 25};
  const auto map = [](double x) { return x + 1.5 * (1 - std::exp(x)); };
  const auto poisson = [](double y, double x) {
    return y * (x + 2) - std::exp(x + 2) - log_gamma(y + 1);
  };
  check_near(by_grid(config, values), by_plain_sums(map, 0.3, poisson, values), 2e-3);
}

TEST_CASE("a vague prior on a log-rate gives a gamma law, however the likelihood is written") {
  for (const char* sensor :
       {"law = 'poisson(2 * exp(x))'",
        "log_likelihood = 'y * log(2 * exp(x)) - 2 * exp(x) - lgamma(y + 1)'"}) {
    const Config config = one_state("map = 'x', noise = 0.1", "mean = 0, variance = 1e9", sensor);
    check_near(by_grid(config, {5}),
               {digamma(5.0) - std::numbers::ln2, std::sqrt(trigamma(5.0)),
                log_normal(0, std::sqrt(1e9)) - std::log(5)},
               1e-4);
  }
}

TEST_CASE("states that a vague prior lets overflow count against the evidence, and no more") {
  const auto with_prior = [](const char* prior) {
    return one_state("map = 'x + 1.5 * (1 - exp(x))', noise = 0.3", prior,
                     "law = 'poisson(exp(x + 2))'");
  };
  // Both priors are nearly flat where the counts allow the state, and only the wider one overflows.
  Answer right = by_grid(with_prior("mean = 0, variance = 100"), {7, 9});
  right.log_evidence -= std::log(1e3);
  const Config vague = with_prior("mean = 0, variance = 1e8");
  check_near(by_grid(vague, {7, 9}), right, 0.02);
  for (const double first : {kMissing, 0.0})
    check_refusal<BlowUp>([&] { by_grid(vague, {first, 9}); }, "beyond all bounds");
}

TEST_CASE("a precise sensor of a square keeps both of its peaks") {
  const Config config = one_state("map = 'x', noise = 0.6", "mean = 0.5, variance = 0.64",
                                  "function = 'x^2', variance = 1e-10");
  const double above = std::exp(log_normal(0.8, 1));
  const double below = std::exp(log_normal(1.8, 1));
  const double mean = 1.3 * (above - below) / (above + below);
  check_near(by_grid(config, {1.69}),
             {mean, std::sqrt(1.69 - mean * mean), std::log((above + below) / 2.6)}, 1e-4);
}

TEST_CASE("a likelihood with edges, or with a spike on a flat floor, is found under a wide prior") {
  const std::string wide = "mean = 0, variance = 1e8";
  check_near(by_grid(one_state("map = 'x'", wide, "law = 'uniform(x - 1, x + 2)'"), {40}),
             {39.5, std::sqrt(0.75), log_normal(39.5, 1e4)}, 1e-4);
  const Config spiked =
      one_state("map = 'x'", wide, "log_likelihood = 'log(1e-5 + exp(normal_logpdf(y, x, 0.01)))'");
  CHECK(std::abs(by_grid(spiked, {40}).log_evidence -
                 std::log(1e-5 + std::exp(log_normal(40, 1e4)))) < 1e-4);
}

TEST_CASE("a map without noise moves the density as a change of variables") {
  const Config config = one_state("map = 'exp(x)'", "mean = 0, variance = 0.25", "variance = 1");
  check_near(by_grid(config, {kMissing}),
             {std::exp(0.125), std::sqrt(std::expm1(0.25) * std::exp(0.25)), 0}, 1e-3);
}

TEST_CASE("noise that grows with the state skews the prediction into a lognormal law") {
  const Config config = one_state("drift = '0.1 * x', diffusion = '0.3 * x'",
                                  "mean = 2, variance = 0", "variance = 1e-8");
  for (const double y : {1.1, 2.0, 4.5}) {
    const double right = log_normal(std::log(y / 2) - 0.055, 0.3) - std::log(y);
    CHECK(std::abs(by_grid(config, {y}).log_evidence - right) < 0.02);
  }
}

TEST_CASE("the evidence is smooth in a parameter") {
  const auto evidence = [](double rate) {
    return by_grid(one_state(fmt::format("map = 'x + {} * (1 - exp(x))', noise = 0.2", rate),
                             "mean = 0.1, variance = 0", "law = 'laplace(x, 0.05)'"),
                   {0.3, -0.1, 0.2, 0, -0.3, 0.15})
        .log_evidence;
  };
  const auto curvature = [&](double h) {
    return (evidence(1 + h) - 2 * evidence(1) + evidence(1 - h)) / (h * h);
  };
  CHECK(std::abs(curvature(0.004) / curvature(0.04) - 1) < 0.02);
}

TEST_CASE("grid stops with the cause where it cannot be right") {
  const Config near =
      one_state("map = 'sin(x)', noise = 0.1", "mean = 0, variance = 1", "variance = 1e-4");
  check_refusal<BlowUp>([&] { by_grid(near, {0.2, -99.99}); }, "observation.missing");
  const Config periodic = one_state("map = 'x', noise = 1", "mean = 0, variance = 1e10",
                                    "function = 'sin(x)', variance = 0.01");
  check_refusal<BlowUp>([&] { by_grid(periodic, {0.2}); }, "more peaks");
}

}  // namespace
}  // namespace ddf::test
