// Batches, inputs, evaluation, resuming, progress and cancelling.
#include <algorithm>
#include <cmath>
#include <fstream>
#include <string>
#include <vector>
#include "tests/api/support.hpp"

namespace api_test {
namespace {

using namespace ddf;

/// Counts that a signal drives.
struct DrivenMap {
  int states = 1;
  template <class T>
  std::vector<T> map(const std::vector<T>& x) const {
    return {0.5 * x[0] + T::named("u") + T::normal()};
  }
  template <class T>
  std::vector<T> observe(const std::vector<T>& x) const {
    return x;
  }
};

Problem driven_map() {
  return Problem::trace(DrivenMap{},
                        "inputs = {names = ['u'], draw = ['normal()']}\nprior = {mean = 0, "
                        "variance = 0}\nobservation.variance = 1\ntime.step = 1");
}

TEST_CASE("smoothing, trajectories, a report and a fit") {
  const Filter filter(driven_map(), "kf");
  const Sequence rows{"a", {1, 2}, {{4}, {6}}, {}, {{2}, {0}}, {"2024-01-02", "2024-01-03"}};
  // The first row gives N(3, 1/2), and the second is 2.5 above its prediction, of variance 17/8.
  const double right = 3 + 0.25 * 2.5 / 2.125;
  CHECK(std::abs(filter.smooth({rows}).at(0).at(0).mean.at(0) - right) < 1e-12);
  double sum = 0;
  const auto drawn = filter.trajectories({rows}, 2000);
  for (const Trajectory& own : drawn.at(0)) sum += own.at(0).at(0);
  CHECK(std::abs(sum / 2000 - right) < 0.06);
  const ModelFolder folder;
  filter.report({rows}, folder / "page.html", {.smooth = true});
  CHECK(std::filesystem::file_size(folder / "page.html") > 1000);

  const Problem unknown = driven_map().with({"parameters.m = 0", "prior.mean = 'm'", "fit.m = {}"});
  const Fit found = fit(unknown, {{"a", {1}, {{4}}, {}, {{2}}}}, {.folder = folder / "fit"});
  CHECK(found.converged);
  CHECK(std::abs(found.parameters.at(0).estimate - 4) < 1e-4);
  CHECK(std::abs(found.parameters.at(0).error.value_or(0) - 2 * std::sqrt(2)) < 1e-4);
  CHECK(std::abs(Filter(found.problem, "kf").update(1, {4}, {2}).mean.at(0) - 4) < 1e-4);
  CHECK(std::filesystem::exists(folder / "fit" / "report.html"));
}

TEST_CASE("no output replaces the file that a problem or a sequence was read from") {
  const ModelFolder folder;
  std::ofstream(folder / "problem.toml") << R"(model = {states = ["x"], map = ["x"]}
parameters.m = 0
fit.m = {}
prior = {mean = "m", variance = 1}
observation = {names = ["y"], variance = 1}
time.step = 1)";
  std::ofstream(folder / "data.csv") << "t,y\n1,4\n";
  const Problem problem = Problem::load((folder / "problem.toml").string()).with({"seed = 2"});
  const std::vector<Sequence> rows = read_observations(problem, folder / "data.csv");
  const doctest::Contains refusal("also an input");
  CHECK_THROWS_WITH_AS(fit(problem, rows, {.folder = folder / "."}), refusal, InputError);
  CHECK_THROWS_WITH_AS(Filter(problem).report(rows, folder / "data.csv"), refusal, InputError);
  CHECK_THROWS_WITH_AS(train(problem, "mixture", folder / "problem.toml"), refusal, InputError);
}

TEST_CASE("forecasts take future inputs from the rows, and estimates still bind four names") {
  const Filter filter(driven_map(), "kf");
  const Sequence rows{"a", {1, 2}, {{4}, {NAN}}, {}, {{2}, {0}}};
  // The first row gives N(3, 1/2).
  const Estimate now = filter.run_with_quantiles({rows}, {0.5, 0.975})[0][0];
  const auto& [mean, sd, log_evidence, ess, quantiles] = now;
  CHECK(std::abs(mean.at(0) - 3) < 1e-12);
  CHECK(std::abs(now.quantiles.at(1).at(0) - 3 - 1.959963984540054 * std::sqrt(0.5)) < 1e-9);
  const Forecast next = filter.forecast({rows}, 1, {0.5}).at(0).at(0);
  CHECK(next.time == 2);
  CHECK(std::abs(next.state.quantiles.at(0).at(0) - 3.5) < 1e-9);
  CHECK(std::abs(next.observation.sd.at(0) - std::sqrt(2.125)) < 1e-12);
  CHECK_THROWS_AS(filter.forecast({rows}, 2), InputError);
}

TEST_CASE("a traced map with inputs is predicted, updated and taken back") {
  Filter filter(driven_map(), "kf");
  CHECK(filter.predict(1, {3}).mean.front() == 3);
  const Filter::Snapshot before = filter.snapshot();
  CHECK(filter.update(1, {5}, {3}).mean.front() == doctest::Approx(4));
  CHECK(filter.covariance().front() == doctest::Approx(0.5));
  filter.restore(before);
  CHECK(filter.update(1, {1}, {3}).mean.front() == doctest::Approx(2));
  CHECK_THROWS_AS(filter.update(2, {1}), InputError);
  CHECK_THROWS_AS(Filter(driven_map(), "kf").restore(before), InputError);
}

TEST_CASE("a batch gives what stepping gives") {
  const std::vector<Sequence> sequences = simulate(driven_map(), 3);
  Filter filter(driven_map(), "pf:particles=200");
  const auto batch = filter.run(sequences);
  const std::vector<double> density = filter.density(sequences, {{2, 9, {0.5}}});
  for (std::size_t s = 0; s < sequences.size(); ++s) {
    if (s > 0) filter.restart();
    const Sequence& own = sequences[s];
    for (std::size_t k = 0; k < own.times.size(); ++k)
      CHECK(filter.update(own.times[k], own.observations[k], own.inputs[k]).mean ==
            batch[s][k].mean);
  }
  CHECK(filter.log_density({0.5}) == density);
}

TEST_CASE("an evaluation scores methods, reports its progress and can be cancelled") {
  const Problem problem = driven_map().with({"evaluate.sequences=20"});
  double done = 0;
  const std::vector<Result> results =
      evaluate(problem, {.methods = {"ekf"}},
               {.progress = [&](const std::string& /*stage*/, double share) { done = share; }});
  CHECK(done == 1);
  const auto divergence = std::ranges::find_if(results, [](const Result& result) {
    return result.method == "ekf" && result.metric == "KLD";
  });
  REQUIRE(divergence != results.end());
  CHECK(std::abs(divergence->value) < 1e-9);
  CHECK_THROWS_AS(evaluate(problem, {}, {.cancel = [] { return true; }}), Cancelled);
}

TEST_CASE("a cancelled training resumes to the same model, with the settings that it had") {
  const ModelFolder folder;
  const std::string method = "mixture:steps=20,batch=16,pool=64";
  train(driven_map(), method, folder / "whole");
  int asked = 0;
  CHECK_THROWS_AS(
      train(driven_map(), method, folder / "parts", {.cancel = [&] { return ++asked == 7; }}),
      Cancelled);
  resume(driven_map(), "mixture", folder / "parts");
  CHECK(Filter::load(folder / "parts").update(1, {1}, {2}).mean ==
        Filter::load(folder / "whole").update(1, {1}, {2}).mean);
}

}  // namespace

}  // namespace api_test
