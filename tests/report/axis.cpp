#include "host/report/plot/axis.hpp"

#include <doctest/doctest.h>

#include <cmath>
#include <random>
#include <set>

namespace ddf::report {
namespace {

std::string label(const Tick& tick) {
  return tick.exponent ? tick.digits + "e" + std::to_string(*tick.exponent) : tick.digits;
}

std::string labels(const Axis& axis, int most) {
  std::string text;
  for (const Tick& tick : axis.ticks(most)) text += label(tick) + " ";
  return text;
}

TEST_CASE("linear ticks are round, with no more digits than their step") {
  CHECK(labels(Axis({0, 1}), 6) == "0.0 0.2 0.4 0.6 0.8 1.0 ");
  CHECK(labels(Axis({0, 1}), 5) == "0.0 0.5 1.0 ");
  CHECK(labels(Axis({-0.3, 0.1}), 5) == "−0.3 −0.2 −0.1 0.0 0.1 ");
  CHECK(labels(Axis({1871, 1970}), 6) == "1880 1900 1920 1940 1960 ");
  CHECK(labels(Axis({0, 3e6}), 4) == "0 1e6 2e6 3e6 ");
  CHECK(labels(Axis({1e-7, 2e-7}), 3) == "1.0e-7 1.5e-7 2.0e-7 ");
  CHECK(labels(Axis({1.7e9, 1.7e9 + 20}), 3) == "1700000000 1700000010 1700000020 ");
}

TEST_CASE("the scale follows the spread of the values") {
  CHECK(Axis::fitting({1, 2, 10}).scale() == Axis::Scale::kLinear);
  CHECK(Axis::fitting({-1, 0.5, 2}).scale() == Axis::Scale::kLinear);
  CHECK(labels(Axis::fitting({1e-5, 0, 0.1}), 6) == "e-5 e-4 e-3 e-2 e-1 ");
  CHECK(labels(Axis::fitting({1e-12, 1}), 5) == "e-12 e-9 e-6 e-3 e0 ");
  CHECK(labels(Axis::fitting({0.1, 5}), 6) == "0.1 0.2 0.5 1 2 5 ");
  CHECK(labels(Axis::fitting({-1, 1, 2, 200}), 6) == "−1 0 1 10 100 ");
}

TEST_CASE("positions are proportional on the scale") {
  CHECK(Axis({2, 6}).position(3) == 0.25);
  CHECK(Axis::fitting({0.01, 100}).position(1) == doctest::Approx(0.5));
  CHECK_FALSE(Axis::fitting({0.01, 100}).can_show(0));
}

TEST_CASE("a single value stands in the middle") {
  for (const double value : {0.0, -3.0, 1e-20, 1e20}) {
    CHECK(Axis({value, value}).position(value) == doctest::Approx(0.5));
  }
}

TEST_CASE("any values get distinct ticks that rise within the axis") {
  std::mt19937 random(1);
  const auto number = [&] {
    const double size = std::pow(10, std::uniform_real_distribution(-12.0, 12.0)(random));
    return random() % 4 == 0 ? -size : size;
  };
  for (int trial = 0; trial < 2000; ++trial) {
    const double first = number();
    const std::vector values = {first, first + number()};
    const Axis axis = Axis::fitting(values);
    const std::vector<Tick> ticks = axis.ticks(7);
    CAPTURE(values[0]);
    CAPTURE(values[1]);
    REQUIRE((ticks.size() >= 2 && ticks.size() <= 7));
    std::set<std::string> seen;
    double previous = -1e-3;
    for (const Tick& tick : ticks) {
      REQUIRE(seen.insert(label(tick)).second);
      REQUIRE(axis.position(tick.value) > previous);
      previous = axis.position(tick.value);
    }
    REQUIRE(previous < 1 + 1e-3);
    for (const double value : values) REQUIRE(std::abs(axis.position(value) - 0.5) < 0.5);
  }
}

}  // namespace
}  // namespace ddf::report
