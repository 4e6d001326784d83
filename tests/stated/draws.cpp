// The quantiles behind binomial() and gamma(), against their distribution functions.
#include <cmath>
#include <utility>
#include "tests/stated/support.hpp"

namespace ddf::test {
namespace {

TEST_CASE("binomial draws have the exact distribution") {
  for (const auto& [trials, chance] :
       {std::pair{1, 0.5}, {12, 0.9}, {1000, 0.002}, {120, 0.45}, {5000, 0.7}}) {
    for (int step = -30; step <= 30; ++step) {
      const double z = step / 10.0 + 0.01;
      const auto count = binomial_quantile<double>(trials, chance, z);
      double below = 0;
      double mass = 0;
      for (int k = 0; k <= count; ++k) {
        below += mass;
        mass = std::exp(std::lgamma(trials + 1) - std::lgamma(k + 1) - std::lgamma(trials - k + 1) +
                        k * std::log(chance) + (trials - k) * std::log1p(-chance));
      }
      INFO(trials, " trials at z = ", z);
      CHECK(below < normal_level(z) + 2e-4);
      CHECK(below + mass > normal_level(z) - 2e-4);
    }
  }
  CHECK(binomial_quantile(7.F, 1.F, -3.F) == 7);
  CHECK(binomial_quantile(0.F, 0.3F, 3.F) == 0);
  CHECK(std::isnan(binomial_quantile(5.F, 1.1F, 0.F)));
}

TEST_CASE("gamma draws have the exact distribution") {
  for (int step = -50; step <= 50; step += 5) {
    const double z = step / 10.0;
    INFO("z = ", z);
    CHECK(std::abs(std::erf(std::sqrt(gamma_quantile(0.5, z))) - normal_level(z)) < 1e-8);
    // For a whole shape the upper tail is a sum of Poisson's masses.
    for (const int shape : {1, 4, 49, 60}) {
      const auto x = gamma_quantile<double>(shape, z);
      double tail = 0;
      for (int k = 0; k < shape; ++k) tail += std::exp(k * std::log(x) - x - std::lgamma(k + 1));
      CHECK(std::abs(1 - tail - normal_level(z)) < (shape > 50 ? 1e-4 : 1e-8));
    }
  }
  CHECK(gamma_quantile(1e-3F, -2.F) == 0);
}

}  // namespace

}  // namespace ddf::test
