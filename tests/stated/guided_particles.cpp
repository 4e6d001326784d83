#include <array>
#include <cmath>

#include "core/base/statistics.hpp"
#include "tests/stated/smoothing.hpp"

namespace ddf::test {
namespace {

/// Of one sequence, filtered with so many independent streams.
std::vector<double> evidences(const Config& config, const std::string& variant, std::size_t runs) {
  const std::vector<Sequence> copies(runs, simulated(config).front());
  std::vector<double> logs;
  for (const auto& rows : filter_sequences(cpu(), classical(config, variant), copies,
                                           {[](const std::string& /*of few particles*/) {}}))
    logs.push_back(rows.back().log_evidence.value_or(NAN));
  return logs;
}

TEST_CASE("the guided filter's evidence is unbiased on a linear model") {
  const Config config = written(R"t(
model = {states = ["x", "v"], map = ["x + 0.2 * v", "0.9 * v - 0.2 * x + sin(t)"], noise = [0, 0.3]}
prior = {mean = 0, variance = 0.1}
observation = {function = ["x"], variance = 1e-4}
time = {step = 1, substeps = 3, count = 5})t");
  const double exact = evidences(config, "kf", 1).front();
  std::vector<double> ratios =
      evidences(config, "pf:proposal=guided,particles=50,rejuvenate=false", 400);
  for (double& ratio : ratios) ratio = std::exp(ratio - exact);
  CHECK(std::abs(mean_of(ratios) - 1) < 3 * standard_error(ratios));
  CHECK(standard_error(ratios) < 0.04);
}

TEST_CASE("guidance steadies the evidence of precise observations") {
  for (const char* preset : {"bistable", "lorenz96-4"}) {
    const Config config =
        configured(preset, {"observation.variance=1e-4", "time = {count=4, substeps=16}"});
    INFO(std::string(preset));
    CHECK(standard_error(evidences(config, "pf:proposal=guided,particles=500", 12)) <
          standard_error(evidences(config, "pf:particles=500", 12)) / 4);
  }
}

TEST_CASE("guided particles take inputs, gaps, repeated times and states far from zero") {
  const Config config = written(R"t(
model = {states = ["x"], drift = ["5e6 + u - x"], diffusion = [1]}
inputs.names = ["u"]
prior = {mean = 5e6, variance = 0.2}
observation = {names = ["y"], variance = 1e-3}
time.step = 0.5)t");
  const Sequence data = rows_of(
      config, "t,u,y\n0.5,2,5000000.9\n0.8,-1,\n1.7,0,4999999.4\n1.7,0,4999999.45\n2,1,5000000\n");
  check_methods(config, data, answer_of(config, "kf", data),
                {{"pf:proposal=guided,particles=4000", 0.05}});
}

TEST_CASE("guidance towards one mode keeps the other") {
  const Config config = written(R"t(
model = {states = ["x"], drift = ["-x"], diffusion = [1]}
prior = {mean = 0.1, variance = 1}
observation = {function = ["x^2"], variance = 0.01}
time = {step = 0.1, substeps = 8})t");
  const Sequence data = rows_of(config, "t,y1\n0.1,1\n");
  check_methods(config, data, answer_of(config, "grid", data),
                {{"pf:proposal=guided,particles=5e4", 0.1}});
}

TEST_CASE("a guided filter goes on from a snapshot of its prediction, and names an outlier") {
  const Estimator estimator = classical(configured("bistable", {"observation.variance=1e-4"}),
                                        "pf:proposal=guided,particles=500");
  const auto backend = cpu().make_backend(1);
  const auto filter = estimator.make_filter(*backend);
  filter->restart({});
  const Estimate first = filter->assimilate(0.1, std::array{1.0}).front();
  filter->restart({});
  filter->predict(0.1, {});
  CHECK(filter->estimates().front().sd.front() > 0.9);
  const Snapshot predicted = filter->snapshot();
  filter->update(std::array{0.0});
  CHECK(filter->take_warnings().empty());
  filter->assimilate(0.2, std::array{4.0});
  CHECK(contains(filter->take_warnings().at(0).text, "deviations from its prediction"));
  filter->restore(predicted);
  filter->update(std::array{1.0});
  CHECK(filter->estimates().front().log_evidence == first.log_evidence);
}

TEST_CASE("guided particles smooth") {
  const Config config = written(kRelaxing);
  const Sequence data = simulated(config).front();
  CHECK(distance(
            smoothed(classical(config, "pf:proposal=guided,particles=5000,substeps=16"), data).rows,
            ScalarSmoother(data).rows) < 0.07);
}

TEST_CASE("guidance needs noise to steer") {
  check_refusal([] { classical(with_model("model.map = [\"0.5 * x[1]\"]"), "pf:proposal=guided"); },
                "with noise");
}

}  // namespace
}  // namespace ddf::test
