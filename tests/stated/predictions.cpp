// The predictions behind a report, against the Kalman filter by hand.
#include "host/jobs/examine.hpp"
#include "tests/stated/support.hpp"

namespace ddf::test {
namespace {

TEST_CASE("every kind of filter holds an observation against its prediction from the rows before") {
  const Config config = written(R"t(
model = {drift = ["-x"], diffusion = [1]}
prior = {mean = 2, variance = 1}
observation.variance = 0.25
time = {step = 0.5, count = 2})t");
  const Sequence data = rows_of(config, "t,y1\n0.5,2\n1,0\n");
  const auto learned = [](const Config& problem, const std::string& variant) {
    return Estimator("", trained(with_overrides(problem, parse_variant(variant))));
  };
  for (const auto& [estimator, tolerance] :
       {std::pair{classical(config, "kf"), 1e-9},
        {classical(config, "grid"), 0.02},
        {classical(config, "pf"), 0.12},
        {learned(config, "logbsdef:steps=400"), 0.15},
        {learned(config, "mixture:steps=400,batch=256,groups=1,rate=0.01,network.smoother=false"),
         0.15}}) {
    INFO(estimator.config().settings.method->name);
    const auto found = examine_sequences(cpu(), estimator, {&data, 1},
                                         {[](const std::string& text) { FAIL_CHECK(text); }})
                           .innovations.front();
    ScalarKalman right{2, 1};
    for (const std::size_t row : {0, 1}) {
      right.step(std::exp(-0.5), 0, -std::expm1(-1.0) / 2);
      const double sd = std::sqrt(right.variance + 0.25);
      const double z = (data.observations[row] - right.mean) / sd;
      check_near({found.at(row).mean, found.at(row).sd, 0}, {right.mean, sd, 0}, tolerance);
      CHECK(std::abs(found.at(row).probability - std::erfc(-z / std::numbers::sqrt2) / 2) <
            tolerance / 2);
      right.observe(data.observations[row], 0.25);
    }
  }
}

}  // namespace
}  // namespace ddf::test
