#include <algorithm>
#include <cmath>
#include <numeric>

#include "core/base/layout.hpp"
#include "host/methods/mixture/settings.hpp"
#include "host/simulation/sequences.hpp"
#include "host/training/model_file.hpp"
#include "tests/host/support.hpp"

namespace ddf::test {
namespace {

/// Long and fast enough for the network to leave its first guess far behind.
TrainedModel small_mixture(const std::string& preset, const Assignments& more = {}) {
  Assignments all{"method=mixture", "train = {steps=60, substeps=16, rate=0.02, missing=0.2}"};
  append(all, more);
  return trained(tiny(preset, all));
}

Sequence simulated(const Problem& problem) {
  return simulate(*cpu().make_backend(1), problem, {.stepping = {.substeps = 32}}, {0, 1}).front();
}

/// A filter that has taken a sequence.
struct AfterSequence {
  AfterSequence(const TrainedModel& model, const Sequence& sequence) : estimator("model", model) {
    const std::size_t m = model.config.problem.observed();
    filter->restart({});
    for (std::size_t k = 0; k < sequence.times.size(); ++k) {
      estimate =
          filter->assimilate(sequence.times[k], std::span(sequence.observations).subspan(k * m, m))
              .front();
    }
  }

  Estimator estimator;
  std::unique_ptr<Backend> backend = cpu().make_backend(1);
  std::unique_ptr<Filter> filter = estimator.make_filter(*backend);
  Estimate estimate;
};

/// In deviations. The many components of a model of one dimension make heavy tails.
double box_width(const Estimate& estimate) { return estimate.mean.size() == 1 ? 200 : 14; }

/// Every point of a box round the mean, [count][d].
std::vector<double> box_around(const Estimate& estimate, Index side) {
  const Index d = std::ssize(estimate.mean);
  std::vector<double> points;
  for (Index n = 0; n < std::llround(std::pow(side, d)); ++n) {
    for (Index i = 0, rest = n; i < d; ++i, rest /= side) {
      const double place = (static_cast<double>(rest % side) + 0.5) / static_cast<double>(side);
      points.push_back(estimate.mean[i] + box_width(estimate) * (place - 0.5) * estimate.sd[i]);
    }
  }
  return points;
}

/// Sums the density over a grid, which shares nothing with the update's algebra.
void check_moments_of_density(const TrainedModel& model, const Sequence& sequence, Index side,
                              double tolerance) {
  const AfterSequence after(model, sequence);
  const auto& [means, sds, log_evidence, ess, quantiles] = after.estimate;
  const std::vector<double> points = box_around(after.estimate, side);
  const std::vector<double> logs = after.filter->log_density(points);
  double cell = 1;
  for (const double sd : sds) cell *= box_width(after.estimate) * sd / static_cast<double>(side);
  for (std::size_t i = 0; i < means.size(); ++i) {
    double powers[3] = {};
    for (std::size_t n = 0; n < logs.size(); ++n) {
      const double z = (points[n * means.size() + i] - means[i]) / sds[i];
      for (int p = 0; p < 3; ++p) powers[p] += cell * std::exp(logs[n]) * std::pow(z, p);
    }
    CHECK(std::abs(powers[0] - 1) < tolerance);
    CHECK(std::abs(powers[1]) < tolerance);
    CHECK(std::abs(powers[2] - 1) < 2 * tolerance);
  }
}

TEST_CASE("the mixture's density integrates to one and has the moments that it reports") {
  const Assignments chain{"model.masses=1", "parameters = {mass=1, spring=1, damper=0.2}",
                          "network.components=2"};
  const auto check = [](const TrainedModel& model, Index side, double tolerance) {
    Sequence sequence = simulated(model.config.problem);
    check_moments_of_density(model, sequence, side, tolerance);
    sequence.observations.back() = kMissing;
    check_moments_of_density(model, sequence, side, tolerance);
  };
  SUBCASE("in closed form") { check(small_mixture("spring-mass-10", chain), 100, 1e-3); }
  SUBCASE("on a ring, whose band wraps round") {
    check(small_mixture("lorenz96-4", {"network.components=1"}), 20, 2e-3);
  }
  SUBCASE("with correlated noise") {
    check(
        small_mixture("ou-1", {"model.dimension=2", "observation.covariance=[[1, 0.8], [0.8, 2]]"}),
        100, 1e-3);
  }
  SUBCASE("by quadrature") { check(small_mixture("schlogl"), 20000, 1e-3); }
  SUBCASE("by quadrature that closes in on a sharp sensor") {
    check(small_mixture("schlogl", {"observation.variance=1e-6"}), 20000, 2e-3);
  }
  SUBCASE("by importance sampling") {
    check(small_mixture("schlogl", {"normalizer = {method='i-ekf', samples=1e5}"}), 20000, 0.02);
  }
}

TEST_CASE("the mixture's draws have the moments that it reports") {
  constexpr Index kDraws = 20'000;
  const TrainedModel model = small_mixture("lorenz96-10");
  const AfterSequence after(model, simulated(model.config.problem));
  const std::vector<double> draws = transpose_as<double>(after.filter->sample(kDraws), kDraws);
  for (std::size_t i = 0; i < 10; ++i) {
    double sum = 0;
    double squares = 0;
    for (const double value : std::span(draws).subspan(i * kDraws, kDraws)) {
      const double z = (value - after.estimate.mean[i]) / after.estimate.sd[i];
      sum += z / kDraws;
      squares += z * z / kDraws;
    }
    CHECK(std::abs(sum) < 0.03);
    CHECK(std::abs(squares - 1) < 0.05);
  }
}

TEST_CASE("a time left out is a missing observation, and adds no evidence") {
  const Estimator estimator("model", small_mixture("bistable"));
  const Filtered full = filtered(estimator, {"a", {0.1, 0.2, 0.3}, {1, kMissing, 2}});
  const Filtered skipping = filtered(estimator, {"a", {0.1, 0.3}, {1, 2}});
  CHECK(full.estimates[2].mean == skipping.estimates[1].mean);
  CHECK(full.estimates[2].log_evidence == skipping.estimates[1].log_evidence);
  CHECK(full.estimates[1].log_evidence == full.estimates[0].log_evidence);
  CHECK(full.warnings.empty());
  check_refusal([&] { filtered(estimator, {"a", {0.1, 0.25}, {0, 0}}); },
                "t = 0.25 is off the grid");
  check_refusal([&] { filtered(estimator, {"a", {0}, {0}}); }, "t = 0 is off the grid");
  check_refusal([&] { filtered(estimator, {"a", {0.1, 1e9}, {0, 0}}); }, "over the limit");
}

TEST_CASE("the mixture warns once of what it was not trained for") {
  const Estimator estimator("model", small_mixture("ou-1", {"train.missing=0"}));
  const Sequence sequence{"a", {0.1, 0.2, 0.3, 0.4, 0.5}, {kMissing, kMissing, 0, 0, 0}};
  std::vector<std::string> warnings;
  std::vector sequences(600, sequence);
  sequences.back().observations.assign(5, 0);
  filter_sequences(cpu(), estimator, sequences,
                   {[&](const std::string& text) { warnings.push_back(text); }});
  REQUIRE(warnings.size() == 2);
  CHECK(contains(warnings[0], "train.missing"));
  CHECK(contains(warnings[1], "trained on 3 observations"));
}

TEST_CASE("a lattice serves a ring of another size") {
  const TrainedModel small = small_mixture("lorenz96-20");
  const TrainedModel large = adjusted(small, parse_overrides({"model.dimension=60"}));
  // Three copies of the ring's observations must give three copies of its answer, but for the
  // little that the band carries all the way round the smaller ring.
  const Sequence sequence = simulated(small.config.problem);
  Sequence tripled{"a", sequence.times};
  for (std::size_t copy = 0; copy < 9; ++copy) {
    append(tripled.observations, std::span(sequence.observations).subspan(copy / 3 * 5, 5));
  }
  const Estimate one = AfterSequence(small, sequence).estimate;
  const Estimate three = AfterSequence(large, tripled).estimate;
  for (std::size_t i = 0; i < 60; ++i) {
    CHECK(std::abs(three.mean[i] - one.mean[i % 20]) < 1e-3);
    CHECK(std::abs(three.sd[i] / one.sd[i % 20] - 1) < 0.02);
  }
  check_refusal([&] { adjusted(small, parse_overrides({"observation.every=2"})); },
                "train a new one");
  check_refusal(
      [&] {
        adjusted(small_mixture("lorenz96-4", {"network.lattice=false"}),
                 parse_overrides({"model.dimension=5"}));
      },
      "train a new one");
}

TEST_CASE("by default the mixture has room for many states, and a band that holds their links") {
  const Config config = configured("spring-mass-100", {"method=mixture"});
  const auto& own = config.own<MixtureSettings>();
  CHECK(own.width > 100);
  const auto place = [&](int state) {
    return std::ranges::find(own.order, state) - own.order.begin();
  };
  // Mass k has its position in state k and its velocity in state 50 + k, which the next mass pulls.
  for (int k = 0; k < 49; ++k) {
    CHECK(std::abs(place(50 + k) - place(k)) <= own.band);
    CHECK(std::abs(place(50 + k) - place(k + 1)) <= own.band);
  }
  check_refusal([] { configured("lorenz96-10", {"method=mixture", "network.reorder=true"}); },
                "network.lattice = false");
}

TEST_CASE("weights are shared only where turning the ring changes nothing") {
  CHECK(configured("lorenz96-10", {"method=mixture"}).settings.is_lattice());
  for (const char* uneven : {"prior.mean=[8, 8, 8, 9]", "observation.variance=[1, 1, 2, 1]"}) {
    CHECK_FALSE(configured("lorenz96-4", {"method=mixture", uneven}).settings.is_lattice());
    check_refusal(
        [&] { configured("lorenz96-4", {"method=mixture", uneven, "network.lattice=true"}); },
        "needs a ring");
  }
}

}  // namespace
}  // namespace ddf::test
