// Shift and scale a model, and the answer shifts and scales.
#include <fmt/format.h>
#include <cmath>
#include <cstdint>
#include <numbers>
#include <string>
#include <vector>
#include "core/base/normal.hpp"
#include "tests/stated/support.hpp"

namespace ddf::test {
namespace {

/// A state is origin + unit · z, and likewise an observation and the time.
struct Coordinates {
  double origin = 0, unit = 1, sensor_origin = 0, sensor_unit = 1, epoch = 0, tick = 1;
};

Coordinates random_coordinates(std::uint32_t seed) {
  const auto power = [&](std::uint32_t draw, double least, double most) {
    return std::pow(10, std::lerp(least, most, to_unit(Stream{seed}.words(0, draw).x)));
  };
  Coordinates at{
      .unit = power(0, -6, 4), .sensor_unit = power(1, -6, 4), .tick = std::round(power(2, 0, 4))};
  at.origin = at.unit * power(3, 5, 8) * (seed % 2 == 0 ? 1 : -1);
  at.sensor_origin = at.sensor_unit * power(4, 5, 8);
  at.epoch = at.tick * std::round(power(5, 5, 8));
  return at;
}

/// A seasonally forced well, with a sensor that bends.
Config well_in(const Coordinates& at) {
  return written(fmt::format(R"t(
    model = {{drift = "a / tick * (-z - 0.3 * z^3 + sin(z + (t - epoch) / tick))", diffusion = "0.7 * a / sqrt(tick)"}}
    definitions.z = "(x - x0) / a"
    parameters = {{x0 = {:e}, a = {:e}, y0 = {:e}, b = {:e}, epoch = {:.1f}, tick = {:.1f}}}
    prior = {{mean = "x0", variance = "a^2"}}
    observation = {{function = "y0 + b * (z + 0.2 * sin(z))", variance = "0.25 * b^2"}}
    time = {{start = {:.1f}, step = "tick / 2", count = 6, substeps = 32}})t",
                             at.origin, at.unit, at.sensor_origin, at.sensor_unit, at.epoch,
                             at.tick, at.epoch));
}

/// With the digits that the problem file has.
Coordinates as_written(const Config& config) {
  const std::vector<double>& p = config.problem.parameters;
  return {p[4], p[0], p[5], p[1], p[2], p[3]};
}

TEST_CASE("simulating and every classical filter shift and scale with the model") {
  const Config plain = well_in({});
  const Sequence rows = simulated(plain).front();
  for (std::uint32_t seed = 1; seed <= 4; ++seed) {
    const Config config = well_in(random_coordinates(seed));
    const Coordinates at = as_written(config);
    const Sequence moved = simulated(config).front();
    INFO(to_toml(config.given));
    for (std::size_t k = 0; k < rows.times.size(); ++k) {
      CHECK(std::abs((moved.states[k] - at.origin) / at.unit - rows.states[k]) < 1e-4);
      CHECK(std::abs((moved.observations[k] - at.sensor_origin) / at.sensor_unit -
                     rows.observations[k]) < 1e-4);
    }
    for (const char* variant :
         {"ekf", "ukf", "grid:points=128", "enkf:members=500", "pf:particles=500,threshold=0"}) {
      INFO(std::string(variant));
      const Answer found = answer_of(config, variant, moved);
      check_near({(found.mean - at.origin) / at.unit, found.sd / at.unit,
                  found.log_evidence + 6 * std::log(at.sensor_unit)},
                 answer_of(plain, variant, rows), 2e-3);
    }
  }
}

TEST_CASE("a state that travels far beyond its spread keeps its digits") {
  const Config config = written(R"(
    model = {drift = ["x2", "0"], diffusion = [0, 0.01]}
    prior = {mean = [0, 7000], variance = [0.01, 0.001]}
    observation = {function = "x1", variance = 0.01}
    time = {step = 10, count = 30})");
  const Sequence rows = simulated(config).front();
  CHECK(std::abs(rows.states[58] - rows.observations[29]) < 0.5);
  check_methods(config, rows, answer_of(config, "kf", rows),
                {{"enkf", 0.06}, {"pf:particles=2e5", 0.1}});
}

TEST_CASE("a log-likelihood whose terms cancel keeps its digits") {
  const Config config = written(R"t(
    model = {drift = "-0.1 * x", diffusion = 3e-4}
    definitions.rate = "1e7 * exp(x)"
    prior = {mean = 0, variance = 5e-7}
    observation = {log_likelihood = "y * log(rate) - rate - lgamma(y + 1)", draw = "poisson(rate)"}
    time.step = 1)t");
  const Sequence rows = simulated(config).front();
  Answer right = answer_of(config, "grid", rows);
  check_methods(config, rows, right, {{"pf", 0.06}});
  // Without its constant it is huge, and must still weigh the same.
  for (const double count : rows.observations) right.log_evidence += std::lgamma(count + 1);
  check_methods(
      with_overrides(config, parse_overrides({"observation.log_likelihood=y * log(rate) - rate"})),
      rows, right, {{"pf", 0.06}});
}

TEST_CASE("an angle is the same whichever turn it is written in") {
  const std::string motion =
      "model = {drift = 1, diffusion = 0.05}\nprior = {mean = 2.9, variance = 0.01}\n";
  const Config unwrapped = written(motion + "observation.variance = 0.01");
  const Sequence straight{"0", {0.1, 0.2, 0.3, 0.4}, {3.05, 3.17, 3.12, 3.35}};
  Sequence turned = straight;
  for (double& angle : turned.observations) angle = std::remainder(angle, 2 * std::numbers::pi);
  const Answer right = answer_of(unwrapped, "kf", straight);
  const Tolerances nonlinear{
      {"ekf", 1e-6}, {"ukf", 1e-6}, {"grid", 2e-3}, {"enkf", 0.04}, {"pf", 0.04}};
  const Config declared = written(motion + "observation = {variance = 0.01, period = '2 * pi'}");
  check_methods(declared, turned, right, nonlinear);
  check_methods(declared, turned, right, {{"kf", 1e-9}});
  check_methods(
      written(motion + "observation = {variance = 0.01, function = 'atan2(sin(x), cos(x))'}"),
      turned, right, nonlinear);
  const Config degrees = written(motion +
                                 "observation = {variance = 1, function = ['90 - atan2(x, 1) * 180 "
                                 "/ pi', 'x * atan2(x, 1)']}");
  CHECK(degrees.problem.traits().period(0) == doctest::Approx(360));
  CHECK(degrees.problem.traits().period(1) == 0);
}

}  // namespace

}  // namespace ddf::test
