#include "baselines/ensemble/kernel_density.hpp"

#include <cmath>

#include "tests/host/support.hpp"

namespace ddf::test {
namespace {

struct Estimated {
  std::vector<double> log_densities;
  bool regularised;
};

/// `states` is [d][samples].
Estimated estimate(int d, const std::vector<float>& states, const std::vector<float>& weights,
                   const std::vector<double>& points) {
  const auto backend = cpu().make_backend(1);
  std::vector<float> energies = weights;
  for (float& value : energies) value = -std::log(value);
  const Buffer<float> values(*backend, states);
  const Buffer<float> weight_buffer(*backend, weights);
  const Buffer<float> energy_buffer(*backend, energies);
  Buffer<float> room(*backend, values.size());
  WeightedSample sample{values.size() / d, {d, values.data()}};
  if (!weights.empty())
    sample = {sample.size, sample.states, weight_buffer.data(), energy_buffer.data()};
  const KernelDensity density(*backend, sample, room.data());
  return {density.log_density(points), density.regularised()};
}

TEST_CASE("the kernel density equals SciPy's, far into the tail") {
  const Estimated result = estimate(1, {-1, 0, 0.5, 2}, {}, {0, 100});
  CHECK(result.log_densities[0] == doctest::Approx(-1.3148307433).epsilon(1e-6));
  CHECK(result.log_densities[1] == doctest::Approx(-5353.1423879).epsilon(1e-6));
  CHECK_FALSE(result.regularised);
}

TEST_CASE("the weighted kernel density in two dimensions equals SciPy's") {
  const Estimated result = estimate(2, {-1, 0, 0.5, 2, 1, 0.5, -1, 1, 2, 0},
                                    {0.1F, 0.3F, 0.2F, 0.15F, 0.25F}, {0, 0, 3, -4});
  CHECK(result.log_densities[0] == doctest::Approx(-2.4251722788).epsilon(1e-6));
  CHECK(result.log_densities[1] == doctest::Approx(-33.8937064140).epsilon(1e-6));
}

TEST_CASE("a singular sample gets a regularised density") {
  const std::vector<double> points{1, 2, 3, 0, 0, 0, 1e30, 0, 0};
  for (const Estimated& result :
       {estimate(3, {1, 2, 2, 0, 3, 5}, {}, points), estimate(3, {1, 1, 2, 2, 3, 3}, {}, points),
        estimate(3, {0, 0, 0, 0, 0, 0}, {}, points),
        estimate(3, {1, 2, 2, 0, 3, 5}, {1, 0}, points)}) {
    CHECK(result.regularised);
    for (const double value : result.log_densities) CHECK(std::isfinite(value));
  }
}

TEST_CASE("a filter warns of a regularised density") {
  const Config config =
      configured("ou-1", {"model.dimension=3", "evaluate.sequences=1", "time.count=1"});
  const Evaluation evaluation = evaluated(config, {classical(config, "enkf:members=2")});
  REQUIRE(evaluation.methods[1].warnings.size() == 1);
  CHECK(contains(evaluation.methods[1].warnings[0], "regularised"));
}

}  // namespace
}  // namespace ddf::test
