// Outside what it was trained on, a trained filter leaves the sequence to a classical one.
#include <doctest/doctest.h>

#include <array>
#include <cmath>
#include <numbers>
#include <string>
#include <vector>

#include "host/jobs/forecast.hpp"
#include "host/methods/deep/free/tails.hpp"
#include "host/methods/relay_filter.hpp"
#include "tests/stated/smoothing.hpp"

namespace ddf::test {
namespace {

/// Barely trained, so that its own answers cannot be taken for the exact ones.
Estimator barely_trained(const std::string& toml, const Assignments& more = {}) {
  const std::string budget = R"(
    method = "mixture"
    train = {steps = 40, batch = 32, pool = 64}
    network.width = 8
    )";
  return {"model", trained(written(budget + toml, more))};
}

constexpr const char* kCalm = R"(
model = {map = ["0.8 * x"], noise = 0.3, states = ["x"]}
prior = {mean = 0, variance = 0.25}
observation = {names = ["y"], variance = 0.09}
time = {step = 1, count = 8})";

const Estimator& calm_model() {
  static const Estimator model = barely_trained(kCalm);
  return model;
}

Sequence at_whole_times(std::vector<double> observations) {
  Sequence rows{.label = "0", .observations = std::move(observations)};
  for (std::size_t k = 0; k < rows.observations.size(); ++k)
    rows.times.push_back(static_cast<double>(k + 1));
  return rows;
}

Answer exact_answer(const Sequence& rows) {
  ScalarKalman exact{.variance = 0.25};
  for (const double y : rows.observations) {
    exact.step(0.8, 0, 0.09);
    exact.observe(y, 0.09);
  }
  return exact.answer();
}

Sequence ordinary() { return at_whole_times({0.1, -0.2, 0.3, 0.5, 0.2, -0.1}); }
Sequence shifted() { return at_whole_times({0.1, -0.2, 0.3, 4.1, 4.2, 3.9}); }

TEST_CASE("each kind of unfamiliar sequence gets the exact answer, and is named") {
  const std::array<std::pair<Sequence, const char*>, 6> kinds{{
      {shifted(), "t = 4: y = 4.1 is far outside"},
      {at_whole_times({0.5, 1, 1.5, 2, 2.5, 3, 3.5}), "far outside"},
      {at_whole_times({1.7, 1.8, -1.9, 0}), "from its prediction"},
      {at_whole_times({0.8, -0.8, 0.8, -0.8, 0.8, -0.8, 0.8, -0.8}), "from row to row"},
      {at_whole_times({0.1, 1e12, 0}), "far outside"},
      {at_whole_times(std::vector(12, 0.2)), "trained on 8 observations"},
  }};
  for (const auto& [rows, cause] : kinds) {
    const Filtered found = filtered(calm_model(), rows);
    INFO(found.warnings);
    CHECK(contains(found.warnings, cause));
    CHECK(contains(found.warnings, "; kf filters"));
    CHECK(answer_of(found).mean == doctest::Approx(exact_answer(rows).mean).epsilon(1e-9));
    CHECK(answer_of(found).log_evidence ==
          doctest::Approx(exact_answer(rows).log_evidence).epsilon(1e-9));
  }
}

TEST_CASE("every job hands over the whole sequence, and leaves its neighbours to the network") {
  const Estimator& model = calm_model();
  const Estimator kf = classical(model.config(), "kf");
  const std::array both{ordinary(), shifted()};
  const Listeners quiet{[](const std::string& /*warning*/) {}};
  const auto by_model = filter_sequences(cpu(), model, both, quiet);
  const auto by_kf = filter_sequences(cpu(), kf, both, quiet);
  CHECK(distance(by_model[1], by_kf[1]) == 0);
  CHECK(distance(by_model[0], by_kf[0]) > 1e-3);
  CHECK(distance(by_model[0], filtered(model, ordinary()).estimates) < 1e-5);
  CHECK(distance(smooth_sequences(cpu(), model, both, {}, quiet).estimates[1],
                 smoothed(kf, shifted()).rows) == 0);
  const Points point{{{1, 0}, {1, 5}}, {0.1, 3}};
  CHECK(density_at_points(cpu(), model, both, point, quiet) ==
        density_at_points(cpu(), kf, both, point, quiet));
  CHECK(distance(forecast_sequences(cpu(), model, both, 2, {}, quiet)[1].states,
                 forecast_sequences(cpu(), kf, both, 2, {}, quiet)[1].states) < 0.03);
}

TEST_CASE("a live filter hands over, and a snapshot takes it back and forth") {
  const auto backend = cpu().make_backend(1);
  const auto filter = make_live_filter(*backend, calm_model());
  const Sequence rows = shifted();
  const auto take = [&](std::size_t row) {
    return filter->assimilate(rows.times[row], {&rows.observations[row], 1}).front();
  };
  filter->restart({});
  for (const std::size_t row : {0, 1}) take(row);
  const Snapshot early = filter->snapshot();
  const double own = take(2).mean.front();
  CHECK(filter->take_warnings().empty());
  for (const std::size_t row : {3, 4}) take(row);
  CHECK(contains(filter->take_warnings().at(0).text, "kf filters this sequence instead"));
  const Snapshot late = filter->snapshot();
  filter->restore(early);
  CHECK(take(2).mean.front() == own);
  filter->restore(late);
  const Estimate last = take(5);
  check_near({last.mean.front(), last.sd.front(), *last.log_evidence}, exact_answer(shifted()),
             1e-9);
}

TEST_CASE("a long stream hands over from a recent estimate") {
  const Estimator model = barely_trained(kCalm, {"time.count=512", "train.steps=10"});
  Sequence rows = at_whole_times(std::vector(1700, 0.1));
  rows.observations.back() = 5;
  const auto backend = cpu().make_backend(1);
  const auto filter = make_live_filter(*backend, model);
  filter->restart({});
  Estimate last;
  for (std::size_t row = 0; row < rows.times.size(); ++row) {
    REQUIRE(filter->take_warnings().empty());
    last = filter->assimilate(rows.times[row], {&rows.observations[row], 1}).front();
  }
  CHECK(last.mean.front() == doctest::Approx(exact_answer(rows).mean).epsilon(1e-9));
}

TEST_CASE("an input beyond those of training is unfamiliar") {
  const Estimator model = barely_trained(R"t(
    model = {map = ["0.5 * x + 0.01 * u"], noise = 1, states = ["x"]}
    inputs = {names = ["u"], draw = ["uniform()"]}
    prior = {mean = 0, variance = 1}
    observation.variance = 1
    time = {step = 1, count = 3})t");
  Sequence rows{.label = "0", .times = {1, 2}, .observations = {0, 0}, .inputs = {0.99, 0}};
  CHECK(filtered(model, rows).warnings == "");
  rows.inputs.back() = 1.6;
  CHECK(contains(filtered(model, rows).warnings, "the input u = 1.6 is far outside"));
}

TEST_CASE("a model's own sequences stay with the network, even where its tails are heavy") {
  const Estimator heavy = barely_trained(R"t(
    model = {map = ["0.9 * x"], noise = 0.6, states = ["x"]}
    prior = {mean = 0, variance = 2}
    observation.log_likelihood = ["-(x + y^2 * exp(-x)) / 2"]
    observation.draw = ["exp(x / 2) * normal()"]
    time = {step = 1, count = 8})t");
  for (const Estimator* model : {&calm_model(), &heavy}) {
    int handed = 0;
    filter_sequences(
        cpu(), *model, simulated(model->config(), 1000),
        {[&](const std::string& text) { handed += contains(text, "instead") ? 1 : 0; }});
    CHECK(handed <= 2);
  }
}

TEST_CASE("an evaluation scores the network unaided") {
  const Config wider = with_overrides(calm_model().config(),
                                      parse_overrides({"time.count=30", "evaluate.sequences=4"}));
  CHECK(overall(evaluated(wider, {calm_model()}), "model", "FME") > 1e-3);
}

TEST_CASE("the tails beyond a quadrature's range complete a normal density") {
  // The moments of a standard normal that is cut off above 2.
  const double mass = std::erfc(-2 / std::numbers::sqrt2) / 2;
  const double ratio = std::exp(-2.0) / std::sqrt(2 * std::numbers::pi) / mass;
  double log_constant = std::log(mass * std::sqrt(2 * std::numbers::pi));
  double mean = -ratio;
  double variance = 1 - 2 * ratio - ratio * ratio;
  Tails tails(-9, 2, std::sqrt(variance));
  std::vector<float> energies;
  for (const double x : tails.nodes()) energies.push_back(static_cast<float>(x * x / 2));
  tails.add(energies, log_constant, mean, variance);
  CHECK(std::abs(log_constant - std::log(2 * std::numbers::pi) / 2) < 5e-4);
  CHECK(std::abs(mean) < 1e-3);
  CHECK(std::abs(variance - 1) < 1e-3);
  std::vector<double> draws(1000);
  tails.mix_into(draws);
  CHECK(std::ranges::count_if(draws, [](double x) { return x > 2; }) == 23);
}

}  // namespace
}  // namespace ddf::test
