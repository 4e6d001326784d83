// Short training runs against exact filters.
#include <cmath>

#include "core/base/layout.hpp"
#include "core/base/statistics.hpp"
#include "tests/host/support.hpp"
#include "tests/stated/smoothing.hpp"

namespace ddf::test {
namespace {

constexpr const char* kPapersPaths = "train = {paths='auxiliary', spread=0}";

Config short_run(const std::string& preset, const Assignments& more) {
  Assignments all{"time.count=3",
                  "train = {steps=600, first_factor=2, update_factor=1, substeps=4, batch=256, "
                  "groups=32, pool=8192}",
                  "network = {width=32, gradient_width=16}", "evaluate.sequences=100"};
  append(all, more);
  return configured(preset, all);
}

TEST_CASE("each method follows the Kalman filter on ou-1") {
  const Sequence sequence{"0", {0.1, 0.2, 0.3}, {0.8, -0.3, 1.1}};
  for (const Assignments& variant : {Assignments{"method=logbsdef"},
                                     {"train = {paths='signal', centred=true}"},
                                     {"method=bsdef"},
                                     {"method=bsdef", kPapersPaths},
                                     {"method=bsdef", "train.paths=signal"},
                                     {"method=logdsf"},
                                     {"method=logdsf", kPapersPaths},
                                     {"method=dsf"},
                                     {"method=dsf", kPapersPaths},
                                     {"normalizer.method=i-ekf"},
                                     {"network = {encoder='lstm', memory=8, gradient_memory=8}"}}) {
    INFO(variant.front(), " ", variant.back());
    const Config config = short_run("ou-1", variant);
    const Estimator estimator("model", trained(config));
    const Evaluation evaluation = evaluated(config, {estimator});
    // A filter that forgets the earlier observations has a KLD of about 0.2.
    CHECK(overall(evaluation, "model", "KLD") < 0.02);
    CHECK(overall(evaluation, "model", "FME") < 0.08);
    CHECK(std::abs(*filtered(estimator, sequence).estimates.back().log_evidence -
                   *filtered(classical(config, "kf"), sequence).estimates.back().log_evidence) <
          0.15);
  }
}

TEST_CASE("a filter in several dimensions follows the Kalman filter") {
  const Config config = short_run(
      "spring-mass-10", {"model.masses=1", "parameters = {mass=1, spring=1, damper=0.2}"});
  CHECK(overall(evaluated(config, {{"model", trained(config)}}), "model", "KLD") < 0.05);
}

TEST_CASE("paths with a lead train a filter that follows the Kalman filter") {
  const Config config =
      short_run("ou-1", {"train = {paths='signal', centred=true, spread=0.8, lead=1, jitter=0.3}"});
  CHECK(overall(evaluated(config, {{"model", trained(config)}}), "model", "KLD") < 0.02);
}

TEST_CASE("the mixture filter follows the Kalman filter, also where observations are missing") {
  const Config config =
      configured("spring-mass-10",
                 {"method=mixture", "model.masses=1", "parameters = {mass=1, spring=1, damper=0.2}",
                  "time.count=3", "train = {steps=1500, batch=128, substeps=16, missing=0.3}",
                  "network.width=16"});
  const Estimator estimator("model", trained(config));
  CHECK(overall(evaluated(config, {estimator}), "model", "KLD") < 0.005);
  const Sequence sequence{"0", {0.1, 0.2, 0.3}, {1.5, kMissing, 0.8}};
  const Estimate found = filtered(estimator, sequence).estimates.back();
  const Estimate exact = filtered(classical(config, "kf"), sequence).estimates.back();
  CHECK(std::abs(found.mean[0] - exact.mean[0]) < 0.05);
  CHECK(std::abs(found.sd[1] - exact.sd[1]) < 0.05);
  CHECK(std::abs(*found.log_evidence - *exact.log_evidence) < 0.05);
}

TEST_CASE("a narrow band serves linked states that the user has listed far apart") {
  // Only a, b and c are observed, and each tells of its partner. Their scales all differ.
  const std::string pairs = R"t(
method = "mixture"
time = {step = 1, count = 3}
prior = {mean = [0, 5, -3, 0, 1, 2], variance = [1, 4, 9, 1, 2, 3]}
observation = {function = ["a", "b", "c"], variance = 0.3}
train = {steps = 1500, batch = 128, missing = 0}
network = {band = 1, width = 24, depth = 1}
[model]
states = ["a", "b", "c", "u", "v", "w"]
map = ["0.3 * a + u", "0.3 * b - 2 * v", "0.3 * c + 3 * w", "0.9 * u", "0.8 * v", "0.7 * w"]
noise = [0.5, 0.5, 1, 0.5, 0.5, 0.5])t";
  const Config config = written(pairs);
  const Estimator estimator("model", trained(config));
  const Estimator as_listed(
      "listed", trained(with_overrides(config, parse_overrides({"network.reorder=false"}))));
  const Evaluation evaluation = evaluated(config, {estimator, as_listed});
  CHECK(overall(evaluation, "model", "KLD") < 0.05);
  CHECK(overall(evaluation, "listed", "KLD") > 1);

  const Sequence data = simulated(config).front();
  const Estimator exact = classical(config, "kf");
  CHECK(distance(filtered(estimator, data).estimates, filtered(exact, data).estimates) < 0.15);
  CHECK(distance(smoothed(estimator, data).rows, smoothed(exact, data).rows) < 0.25);

  // Draws come from the prediction's full covariance, by another route than the estimates.
  constexpr Index kDraws = 4000;
  const auto backend = cpu().make_backend(1);
  const auto filter = estimator.make_filter(*backend);
  filter->restart({});
  const Estimate first = filter->assimilate(1, std::span(data.observations).first(3)).front();
  const std::vector<double> draws = transpose_as<double>(filter->sample(kDraws), kDraws);
  for (std::size_t i = 0; i < 6; ++i) {
    const auto own = std::span(draws).subspan(i * kDraws, kDraws);
    CHECK(std::abs(mean_of(own) - first.mean[i]) < 4 * first.sd[i] / std::sqrt(kDraws));
    CHECK(std::abs(standard_error(own) * std::sqrt(kDraws) / first.sd[i] - 1) <
          4 / std::sqrt(2 * kDraws));
  }
}

TEST_CASE("the mixture filter comes close to an EnKF on a chaotic ring") {
  const Config config =
      configured("lorenz96-10", {"method=mixture", "time.count=5", "evaluate.sequences=100",
                                 "train = {steps=800, batch=32, rate=0.01}", "network.width=32",
                                 "evaluate.versus='enkf:members=500'"});
  const Evaluation evaluation =
      evaluated(config, {{"model", trained(config)}, classical(config, "enkf:members=500")});
  CHECK(overall(evaluation, "model", "dMAE") < 15);
  CHECK(overall(evaluation, "prior", "dMAE") > 100);
  CHECK(std::abs(overall(evaluation, "model", "coverage") - 90) < 3);
}

}  // namespace
}  // namespace ddf::test
