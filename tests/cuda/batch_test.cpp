// Sequences that go through a GPU together, beside each on its own.
#include <doctest/doctest.h>

#include <cmath>
#include <limits>

#include "core/base/layout.hpp"
#include "cpu/cpu_backend.hpp"
#include "host/execution/follow.hpp"
#include "host/methods/estimator.hpp"
#include "host/simulation/sequences.hpp"
#include "host/training/trainer.hpp"
#include "tests/cuda/gpus.hpp"

namespace ddf::cuda {
namespace {

constexpr Index kSequences = 5;

struct Answers {
  std::vector<std::vector<double>> numbers{kSequences};
  std::vector<std::string> warnings;
};

/// In batches of that size.
Answers answers(Backend& backend, const Estimator& estimator, std::span<const Sequence> data,
                Index size) {
  const std::unique_ptr<Filter> filter = estimator.make_filter(backend);
  Answers all;
  Warnings warnings;
  for (Index first = 0; first < kSequences; first += size) {
    const auto take = [&](const Analysis& analysis) {
      std::vector<double> points;
      for (const Estimate& estimate : analysis.estimates) append(points, estimate.mean);
      const std::vector<double> densities = filter->log_density(points);
      for (Index member = 0; member < analysis.members.count; ++member) {
        std::vector<double>& own = all.numbers[first + analysis.members.first + member];
        const auto& [mean, sd, log_evidence, ess, quantiles] = analysis.estimates[member];
        append(own, mean);
        append(own, sd);
        append(own, std::vector{*log_evidence, ess.value_or(0), densities[member]});
      }
    };
    const auto part = data.subspan(first, std::min(size, kSequences - first));
    warnings.merge(follow(*filter, estimator.problem(), part, first, take).warnings);
  }
  all.warnings = warnings.lines();
  return all;
}

/// One has a row without observations, and one an outlier.
std::vector<Sequence> uneven_data(const Problem& problem) {
  std::vector<Sequence> data = simulate(*cpu::make_backend(1), problem, {}, {0, kSequences});
  std::fill_n(data[1].observations.begin() + problem.observed(), problem.observed(),
              std::numeric_limits<double>::quiet_NaN());
  data[3].observations.back() += 40;
  return data;
}

void check_batches(const Estimator& estimator) {
  const std::vector<Sequence> data = uneven_data(estimator.problem());
  const Answers on_cpu = answers(*cpu::make_backend(1), estimator, data, 1);
  with_both_schedules(Precision::kFp32, [&](Backend& gpu) {
    REQUIRE(estimator.make_filter(gpu)->capacity() >= kSequences);
    const Answers whole = answers(gpu, estimator, data, kSequences);
    const Answers pieces = answers(gpu, estimator, data, 2);
    CHECK(whole.numbers == pieces.numbers);
    CHECK(whole.warnings == pieces.warnings);
    CHECK(whole.warnings.size() == on_cpu.warnings.size());
    for (const Index sequence : {0, 1, 2, 4}) {
      const std::vector<double>& expected = on_cpu.numbers[sequence];
      for (std::size_t k = 0; k < expected.size(); ++k)
        CHECK(std::abs(whole.numbers[sequence].at(k) - expected[k]) <=
              2e-3 * (1 + std::abs(expected[k])));
    }
  });
}

Config written(const std::string& text) { return resolve(parse_toml(text, "text")); }

/// A restricted domain, a reset, an input in the rows and a noise that follows it.
constexpr const char* kTank = R"toml(
time = {count = 3, step = 0.5}
prior = {mean = [9, 0], variance = [1, 0]}
inputs = {names = ["u"], draw = ["1 + uniform()"]}
model = {drift = ["u - sqrt(x1)", "x1"], diffusion = [0.3, 0.3], reset = ["x2"]}
)toml";

TEST_CASE("particle filters give the same bits in any batch, and the CPU's answers") {
  check_batches({"pf", load_config("bistable", parse_overrides({"method=pf", "pf.particles=100",
                                                                "time.count=4"}))});
  for (const std::string sensor :
       {"function = 'x2', variance = 'u'",
        "log_likelihood = '-log(1 + (y - x2)^2)', draw = 'x2 + normal()'"})
    check_batches({"pf", written("method = 'pf'\npf.particles = 60\nobservation = {" + sensor +
                                 "}" + kTank)});
}

TEST_CASE("so do ensemble Kalman filters") {
  check_batches(
      {"enkf",
       load_config("lorenz96-10",
                   parse_overrides({"method=enkf", "time.count=3",
                                    "enkf = {members = 40, inflation = 1.1, localization = 3}"}))});
  check_batches({"enkf", written(std::string("method = 'enkf'\nenkf.members = 40\nobservation = "
                                             "{function = 'x2', variance = 'u'}") +
                                 kTank)});
}

TEST_CASE("so does the mixture filter") {
  const Config config = load_config(
      "lorenz96-10",
      parse_overrides({"method=mixture", "time.count=3", "network = {width = 16, depth = 1}",
                       "train = {steps = 20, pool = 64}"}));
  check_batches(
      {"mixture", train(*cpu::make_backend(1), config, [](const std::string& /*text*/) {})});
}

TEST_CASE("a failure names its own sequence and its cause") {
  const Estimator estimator(
      "pf",
      written(
          std::string(
              "method = 'pf'\npf.particles = 60\nobservation = {function = 'x2', variance = 1}") +
          kTank));
  std::vector<Sequence> data = uneven_data(estimator.problem());
  data[2].label = "drained";
  data[2].inputs.assign(3, -50);
  with_gpu([&](Backend& gpu) {
    std::string message;
    try {
      answers(gpu, estimator, data, kSequences);
    } catch (const BlowUp& error) {
      message = error.what();
    }
    CHECK_MESSAGE(message.starts_with("sequence drained: "), message);
    CHECK_MESSAGE(message.find("sqrt") != std::string::npos, message);
  });
}

}  // namespace
}  // namespace ddf::cuda
