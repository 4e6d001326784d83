#include <doctest/doctest.h>

#include <cmath>
#include <vector>

#include "models/dynamics.hpp"
#include "models/sde.hpp"

namespace ddf {
namespace {

using State = std::vector<double>;

/// Every entry depends on both coordinates, and every rule of Jet is used.
struct Entangled {
  static int states() { return 2; }
  static int observed() { return 1; }
  template <class X>
  ScalarOf<X> drift(const X& x, int i) const {
    return -x[i] * x[i] * x[1 - i];
  }
  template <class X>
  ScalarOf<X> diffusion(const X& x, int i) const {
    using std::log;
    using std::sqrt;
    return sqrt(1. + x[i] * x[i]) * log(3. + x[i] * x[i] - x[1 - i]);
  }
  template <class X>
  ScalarOf<X> observe(const X& x, int /*j*/) const {
    return x[0] * x[1];
  }
};

doctest::Approx about(double value) { return doctest::Approx(value).epsilon(1e-6); }

/// The central difference of f along an axis, as a function of the state.
template <class Function>
auto differenced(Function f, int axis) {
  return [=](const State& x) {
    const double h = 1e-4 * (1 + std::abs(x[axis]));
    State above = x;
    State below = x;
    above[axis] += h;
    below[axis] -= h;
    return (f(above) - f(below)) / (2 * h);
  };
}

template <class Model>
void check_derivatives(const Model& model, const State& x) {
  for (int i = 0; i < model.states(); ++i) {
    const auto mu = [&](const State& y) { return model.drift(y, i); };
    const auto a = [&](const State& y) { return std::pow(model.diffusion(y, i), 2); };
    const ForwardCoefficients<double> at = forward_coefficients(model, x, i);
    CHECK(at.drift == about(mu(x)));
    CHECK(at.diffusion == about(model.diffusion(x, i)));
    CHECK(at.divergence == about(differenced(a, i)(x)));
    CHECK(at.potential == about(differenced(differenced(a, i), i)(x) / 2 - differenced(mu, i)(x)));
    for (int j = 0; j < model.states(); ++j) {
      CHECK(drift_derivative(model, x, i, j) == about(differenced(mu, j)(x)));
    }
    for (int j = 0; j < model.observed(); ++j) {
      const auto h = [&](const State& y) { return model.observe(y, j); };
      CHECK(observation_derivative(model, x, j, i) == about(differenced(h, i)(x)));
    }
  }
}

TEST_CASE("dual numbers agree with finite differences for every model") {
  static_assert(std::variant_size_v<Dynamics> == 6, "a new compiled model needs a line here");
  check_derivatives(OrnsteinUhlenbeck{3}, {0.3, -1.2, 2});
  for (const double x : {-2.7, 0.0, 1.1}) check_derivatives(Bistable{}, {x});
  for (const double x : {-30.0, 85.0, 250.0, 570.0}) check_derivatives(Schlogl{}, {x});
  check_derivatives(SpringMass{3, {1, 1.1F, 0.8F}, {1.2F, 0.9F, 1}, {0.3F, 0.4F, 0.5F}},
                    {0.5, -1, 2, 0.1, 0.7, -0.4});
  check_derivatives(Lorenz96{4}, {1, -2, 3.5, 7});
  check_derivatives(Lorenz96{6, 2, 8, 0.5F}, {1, -2, 3.5, 7, -4, 0.2});
}

TEST_CASE("dual numbers agree with finite differences where the noise depends on the state") {
  check_derivatives(Entangled{}, {0.7, -1.3});
}

}  // namespace
}  // namespace ddf
