// The paper's study of inference times, with our filters at their defaults.
#include <fmt/core.h>

#include "bench/cases.hpp"
#include "bench/our_step.hpp"
#include "core/base/layout.hpp"
#include "core/base/stopwatch.hpp"
#include "host/execution/follow.hpp"
#include "host/methods/estimator.hpp"
#include "host/simulation/sequences.hpp"

namespace ddf::bench {
namespace {

constexpr Index kPointsPerTime = 1000;
constexpr Index kLargestBatch = 64;

/// Seconds for one sequence.
struct SequenceCost {
  double estimates = 0;
  double densities = 0;
};

SequenceCost cost_of_sequence(Backend& backend, const Config& config) {
  const Estimator estimator(
      "", config.settings.is_trained() ? random_model(backend, config) : TrainedModel{config});
  const std::unique_ptr<Filter> filter = estimator.make_filter(backend);
  const Index count = std::min(filter->capacity(), kLargestBatch);
  const std::vector<Sequence> sequences =
      simulate(backend, config.problem, {.stepping = {.substeps = 64}}, {0, count});
  double densities = 0;
  const auto ask_for_density = [&](const Analysis& analysis) {
    std::vector<double> points;
    for (const Estimate& estimate : analysis.estimates) {
      for (Index i = 0; i < kPointsPerTime; ++i) append(points, estimate.mean);
    }
    const Stopwatch stopwatch;
    filter->log_density(points);
    densities += stopwatch.seconds();
  };
  follow(*filter, config.problem, sequences, 0, ask_for_density);
  const double estimates =
      follow(*filter, config.problem, sequences, 0, [](const Analysis& /*analysis*/) {}).seconds;
  return {estimates / static_cast<double>(count), densities / static_cast<double>(count)};
}

}  // namespace

void run_cost_table(const Session& session) {
  if (!session.wants("costs")) return;
  TableWriter table(session.options().out / "costs.csv",
                    {"problem", "method", "estimates_s", "densities_s"});
  fmt::print("\nFor one sequence of ten times, on one thread:\n{:<14}{:<10}{:>15}{:>15}\n",
             "problem", "method", "estimates", "densities");
  const std::unique_ptr<Backend> backend = session.device().make_backend(1);
  for (const std::string preset : {"ou-1", "ou-10-long", "ou-100", "bistable", "lorenz96-100"}) {
    for (const std::string method : {"logbsdef", "mixture", "ekf", "enkf", "pf"}) {
      const auto [estimates, densities] = cost_of_sequence(
          *backend, configured(preset, Budget::kQuick,
                               {"method=" + method, "network.form=free", "time.count=10",
                                "enkf.members=1e4", "pf.particles=1e4"}));
      fmt::print("{:<14}{:<10}{:12.3f} ms{:12.3f} ms\n", preset, method, 1e3 * estimates,
                 1e3 * densities);
      table.text(preset);
      table.text(method);
      table.number(estimates);
      table.number(densities);
      table.end_row();
    }
  }
  table.commit();
}

}  // namespace ddf::bench
