#include <cmath>
#include <numbers>

#include "host/jobs/evaluation/scores.hpp"
#include "host/simulation/sequences.hpp"
#include "tests/host/support.hpp"

namespace ddf::test {
namespace {

void check_within_four_errors(const Statistic& statistic, double expected) {
  CHECK(std::abs(statistic.value - expected) < 4 * *statistic.error);
  CHECK(*statistic.error < 0.05 * std::abs(expected));
}

TEST_CASE("the CRPS is that of a method's own distribution") {
  const Config config = configured(
      "bistable",
      {"prior.mixture=[{weight=0.5, mean=-2, variance=1e-4}, {weight=0.5, mean=2, variance=1e-4}]",
       "time = {count=1, step=1e-4}", "observation.variance=1e4", "reference.method=none",
       "evaluate.sequences=8"});
  const Evaluation evaluation = evaluated(
      config, {classical(config, "pf"), classical(config, "enkf"), classical(config, "ekf")});
  // Half the mass is 4 away, and two draws are 2 apart on average. N(0, 4) at 2 scores 1.205.
  CHECK(std::abs(overall(evaluation, "pf", "CRPS") - 1) < 0.08);
  CHECK(std::abs(overall(evaluation, "enkf", "CRPS") - 1) < 0.08);
  CHECK(std::abs(overall(evaluation, "ekf", "CRPS") - 1.205) < 0.04);
}

TEST_CASE("the overall figures leave out the spin-up") {
  const Config config = configured(
      "ou-1", {"model.dimension=4", "time.count=5", "evaluate = {spin_up=3, sequences=4}"});
  const Evaluation evaluation = evaluated(config, {});
  const std::vector<Statistic>& distances = metric(evaluation, "reference", "MAE").by_time;
  CHECK(overall(evaluation, "reference", "RMSE") ==
        doctest::Approx((distances.at(3).value + distances.at(4).value) / 4));
}

TEST_CASE("the metrics meet their closed forms") {
  const Config config = configured("ou-1", {"time.count=1", "evaluate.sequences=4000",
                                            "evaluate.samples=16", "evaluate.versus=reference"});
  const Evaluation evaluation = evaluated(config, {});
  const double before = 0.5 + 0.5 * std::exp(-0.2);
  const double after = before / (before + 1);
  const auto mean_distance = [](double variance) {
    return std::sqrt(2 * variance / std::numbers::pi);
  };
  const auto entropy = [](double variance) {
    return std::log(2 * std::numbers::pi * std::numbers::e * variance) / 2;
  };
  check_within_four_errors(metric(evaluation, "reference", "MAE").overall, mean_distance(after));
  check_within_four_errors(metric(evaluation, "reference", "NLL").overall, entropy(after));
  check_within_four_errors(metric(evaluation, "reference", "RMSE").overall, mean_distance(after));
  check_within_four_errors(metric(evaluation, "reference", "spread").overall, 1);
  check_within_four_errors(metric(evaluation, "reference", "CRPS").overall,
                           std::sqrt(after / std::numbers::pi));
  check_within_four_errors(metric(evaluation, "prior", "FME").overall,
                           mean_distance(before - after));
  check_within_four_errors(metric(evaluation, "prior", "rMAE").overall,
                           100 * (std::sqrt(before / after) - 1));
  check_within_four_errors(metric(evaluation, "prior", "KLD").overall,
                           entropy(before) - entropy(after));
  CHECK(overall(evaluation, "reference", "KLD") == 0);
  check_within_four_errors(metric(evaluation, "reference", "coverage").overall, 90);
  check_within_four_errors(metric(evaluation, "prior", "dNLL").overall,
                           entropy(before) - entropy(after));
  CHECK(overall(evaluation, "prior", "dMAE") == overall(evaluation, "prior", "rMAE"));
}

TEST_CASE("a pairing with a method that is not there is refused") {
  check_refusal([] { evaluated(configured("ou-1", {"evaluate.versus=enkf"}), {}); },
                "no method has that label");
}

TEST_CASE("the latest filter forgets all but one observation") {
  const Filtered result =
      filtered(classical(configured("ou-1"), "latest"), {"a", {0.1, 0.5}, {5, 1}});
  const double before = 0.5 + 0.5 * std::exp(-1.0);
  CHECK(result.estimates[1].mean[0] == doctest::Approx(before / (before + 1)));
  CHECK(result.estimates[1].sd[0] == doctest::Approx(std::sqrt(before / (before + 1))));
  CHECK_FALSE(result.estimates[1].log_evidence.has_value());
}

TEST_CASE("log-densities are capped and counted, and NaN is never scored") {
  const Estimate estimate{{3, 0}, {1, 1}};
  const std::vector<double> state{0, 4};
  const ReferenceAnswer reference{{3, 1}, {}, -1};
  const Score result = score(estimate, state, &reference, std::vector<double>{-1e9, -3, -INFINITY});
  CHECK(result.mae == 5);
  CHECK(result.fme == 1);
  CHECK(result.nll == doctest::Approx(200 * std::numbers::ln10));
  CHECK(result.kld == doctest::Approx(0.5 + 100 * std::numbers::ln10));
  CHECK(result.nll_capped == 1);
  CHECK(result.kld_capped == 1);
  CHECK_THROWS_AS(score(estimate, state, &reference, std::vector<double>{0, kMissing, 0}), BlowUp);
}

TEST_CASE("the floor on a density falls with the states beyond a hundred") {
  const std::vector<double> zeros(1000);
  const Estimate estimate{zeros, std::vector<double>(1000, 1)};
  CHECK(score(estimate, zeros, nullptr, std::vector<double>{-2000}).nll == 2000);
  CHECK(score(estimate, zeros, nullptr, std::vector<double>{-1e9}).nll ==
        doctest::Approx(2000 * std::numbers::ln10));
}

TEST_CASE("standard errors treat a sequence as one observation") {
  const ScoreSheet sheet{2, {{.mae = 1}, {.mae = 3}, {.mae = 5}, {.mae = 7}}};
  const Metric mae = summarize(sheet, nullptr).front();
  CHECK(mae.overall.value == 4);
  CHECK(mae.overall.error == 2.0);
  CHECK(mae.by_time[1].value == 5);
}

TEST_CASE("the figures depend neither on the threads nor on the other methods") {
  const Config config =
      configured("bistable", {"time.count=3", "evaluate.sequences=9", "pf.particles=300"});
  const Evaluation alone = evaluate(cpu(1), config, {classical(config, "pf")}, {});
  const Evaluation beside =
      evaluate(cpu(3), config, {classical(config, "enkf"), classical(config, "pf")}, {});
  for (const char* name : {"FME", "KLD", "NLL", "ESS"})
    CHECK(overall(alone, "pf", name) == overall(beside, "pf", name));
}

TEST_CASE("a sequence is the same in any range, and an evaluation's are not the user's") {
  const Problem problem = configured("lorenz96-10").problem;
  const auto backend = cpu().make_backend(2);
  const std::vector<Sequence> many =
      simulate(*backend, problem, {7, Audience::kUser, {.substeps = 16}}, {0, 70});
  CHECK(simulate(*backend, problem, {7, Audience::kUser, {.substeps = 16}}, {67, 1})[0]
            .observations == many[67].observations);
  CHECK(simulate(*backend, problem, {7, Audience::kEvaluation, {.substeps = 16}}, {0, 1})[0]
            .states[0] != many[0].states[0]);
  CHECK(many[0].times[2] == 0.3);
  CHECK(TimeGrid{.start = -0.3}.time(3) == 0);
  check_refusal<BlowUp>(
      [&] { simulate(*backend, problem, {7, Audience::kUser, {.substeps = 1}}, {0, 9}); },
      "raise time.substeps");
}

TEST_CASE("an evaluation refuses a model of another problem, and doubled labels") {
  const Config config = tiny("ou-1");
  check_refusal([&] { evaluated(config, {{"m", trained(tiny("bistable"))}}); },
                "m is for another problem");
  check_refusal([&] { evaluated(config, {classical(config, "kf"), classical(config, "kf")}); },
                "two methods");
}

}  // namespace
}  // namespace ddf::test
