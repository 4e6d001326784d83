#pragma once

#include <doctest/doctest.h>

#include <cmath>

#include "host/networks/model.hpp"

namespace ddf::test {

/// Adam moves a weight by about the rate, 10⁻³ or more, in each step, so this finds one wrong step.
/// It is a root mean square, as the step of a weight whose gradient is mere rounding is arbitrary.
inline void check_same_training(const Model& found, const Model& expected) {
  REQUIRE(!expected.losses.empty());
  REQUIRE(found.losses.size() == expected.losses.size());
  for (std::size_t i = 0; i < found.losses.size(); ++i)
    CHECK(std::abs(found.losses[i].loss / expected.losses[i].loss - 1) < 1e-4);
  REQUIRE(found.networks.size() == expected.networks.size());
  for (std::size_t k = 0; k < found.networks.size(); ++k) {
    double squares = 0;
    for (std::size_t i = 0; i < found.networks[k].size(); ++i)
      squares += std::pow(found.networks[k][i] - expected.networks[k].at(i), 2);
    CHECK(std::sqrt(squares / static_cast<double>(found.networks[k].size())) < 1e-4);
  }
}

}  // namespace ddf::test
