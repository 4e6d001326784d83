// How work grows, counted in allocations, which unlike times are the same in every run.
#include <fmt/core.h>

#include "host/jobs/filter.hpp"
#include "host/jobs/smooth.hpp"
#include "tests/allocations.hpp"
#include "tests/stated/support.hpp"

namespace ddf::test {
namespace {

/// Of reading the problem, simulating it, and smoothing or only filtering that.
double bytes_for_ring(int sites, const std::string& variant, bool smooths) {
  const std::size_t before = allocated_bytes();
  const Config config = configured("lorenz96-4", {fmt::format("model.dimension={}", sites),
                                                  "time = {count=3, step=0.01, substeps=2}"});
  const Estimator estimator = classical(config, variant);
  const Listeners listeners{[](const std::string& /*warning*/) {}};
  if (smooths) {
    smooth_sequences(cpu(1), estimator, simulated(config), {}, listeners);
  } else {
    filter_sequences(cpu(1), estimator, simulated(config), listeners);
  }
  return static_cast<double>(allocated_bytes() - before);
}

// One matrix of all sites would take 32 MB at the larger size.
TEST_CASE("ten times a ring's sites take about ten times the memory") {
  for (const auto& [variant, smooths] :
       {std::pair{"pf:particles=16", false}, {"letkf:members=8", true}}) {
    const double ratio =
        bytes_for_ring(2000, variant, smooths) / bytes_for_ring(200, variant, smooths);
    CHECK_MESSAGE(ratio < 11, variant);
  }
}

TEST_CASE("a row of the Kalman filter allocates only its answer, however late it is") {
  constexpr int kRows = 2000;
  for (const char* preset : {"ou-1", "spring-mass-10"}) {
    const Estimator estimator = classical(configured(preset, {"time.start=0"}), "kf");
    Sequence sequence{"0"};
    for (int k = 1; k <= kRows; ++k) sequence.times.push_back(1e4 + 0.1 * k);
    sequence.observations.resize(sequence.times.size() * estimator.problem().observed());
    const Listeners listeners{[](const std::string& /*warning*/) {}};
    const long before = allocations();
    filter_sequences(cpu(1), estimator, {&sequence, 1}, listeners);
    CHECK(allocations() - before < 3L * kRows + 1000);
  }
}

}  // namespace
}  // namespace ddf::test
