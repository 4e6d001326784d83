#include "tests/api/support.hpp"

namespace api_test {
namespace {

using ddf::Symbol;
using ddf::Symbols;

constexpr const char* kRest = "prior = {mean = 0.5, variance = 1}\nobservation.variance = 1\n";

/// A still state whose sensor is any function of it.
template <class Function>
struct Probe {
  Function function;
  int states = 2;

  Symbols drift(const Symbols& x) const { return Symbols(x.size()); }
  Symbols diffusion(const Symbols& x) const { return Symbols(x.size()); }
  Symbols observe(const Symbols& x) const { return {function(x[0], x[1])}; }
};

template <class Function>
ddf::Problem probed(Function function) {
  return ddf::Problem::trace(
      Probe<Function>{function},
      "prior = {mean = [0.5, 2], variance = 0}\nobservation.variance = 1e-20");
}

template <class Function>
double traced_value(Function function) {
  return ddf::simulate(probed(function), 1).front().observations.front().front();
}

template <class Function>
void check_traced(Function function) {
  CHECK(traced_value(function) == doctest::Approx(function(0.5, 2.0)).epsilon(1e-5));
}

TEST_CASE("a traced function has the value of the same code on doubles") {
  check_traced([](const auto& a, const auto& b) {
    return a - (b - 3 * a) / (a * b) / -(a + b) - -2.5 * +b;
  });
  check_traced([](const auto& a, const auto& b) {
    return sin(a) + cos(b) * tan(a) - asin(a) / acos(a) + atan(b);
  });
  check_traced([](const auto& a, const auto& b) {
    return sinh(a) + cosh(b) * tanh(a) - exp(a) / expm1(b) + erf(a) * erfc(a);
  });
  check_traced([](const auto& a, const auto& b) {
    return log(a) + log1p(b) * log2(3 * b) - log10(b) / sqrt(b) + lgamma(a);
  });
  check_traced([](const auto& a, const auto& b) {
    return pow(-a, 3) + pow(b, a) * atan2(a, b) - hypot(a, b) + floor(3 * a);
  });
  check_traced([](const auto& a, const auto& b) {
    return (a < b) * 1.0 + 2.0 * (a > b) + 4.0 * (b <= 2) + 8.0 * (a + 1 >= b);
  });
  check_traced([](auto a, const auto& b) {
    a += b;
    a *= a;
    a -= b;
    return a /= b;
  });
  CHECK(traced_value([](const Symbol& a, const Symbol& b) {
          return where(a < b, min(a, b), 9) + max(abs(-b), 1);
        }) == doctest::Approx(2.5).epsilon(1e-9));
}

TEST_CASE("long loops are traced in linear space, up to a limit") {
  const auto iterated = [](int count) {
    return [count](auto a, const auto& b) {
      for (int k = 0; k < count; ++k) a = sin(a) + a / b / 2;
      for (int k = 0; k < count; ++k) a = cos(a);
      return a;
    };
  };
  check_traced(iterated(300));
  CHECK(probed(iterated(300)).toml().size() < 30'000);
  CHECK_REFUSED(probed(iterated(2000)), "more than 5000 operations");
}

struct Ring {
  int states = 10;

  template <class T>
  std::vector<T> drift(const std::vector<T>& x) const {
    std::vector<T> rates(states);
    for (int i = 0; i < states; ++i) {
      const auto at = [&](int offset) { return x[(i + offset + states) % states]; };
      rates[i] = (at(1) - at(-2)) * at(-1) - at(0) + 8;
    }
    return rates;
  }
  template <class T>
  std::vector<T> diffusion(const std::vector<T>& /*x*/) const {
    return std::vector<T>(states, 1);
  }
  template <class T>
  std::vector<T> observe(const std::vector<T>& x) const {
    return {x[1], x[3], x[5], x[7], x[9]};
  }
};

TEST_CASE("a traced ring filters as the preset does") {
  const auto traced =
      ddf::Problem::trace(Ring{}, "prior = {mean = 8, variance = 1}\nobservation.variance = 2");
  for (const char* method : {"ekf", "enkf"}) {
    const ddf::Estimate expected =
        ddf::Filter(ddf::Problem::load("lorenz96-10"), method).update(0.1, {7, 9, 8, 6, 10});
    const ddf::Estimate found = ddf::Filter(traced, method).update(0.1, {7, 9, 8, 6, 10});
    for (int i = 0; i < 10; ++i) CHECK(found.mean[i] == doctest::Approx(expected.mean[i]));
  }
}

struct Shared {
  int states = 2;

  static Symbols drift(const Symbols& /*x*/) { return {0, 0}; }
  static std::vector<Symbols> diffusion(const Symbols& /*x*/) { return {{1, 0, 1}, {2, 1, 0}}; }
  static Symbols observe(const Symbols& x) { return {x[0]}; }
};

TEST_CASE("a traced linear model with a matrix of noise is one for the Kalman filter") {
  // P(1) = I + σσᵀ = (3, 2; 2, 6), so the gain is (3, 2) / 4.
  ddf::Filter filter(ddf::Problem::trace(Shared{}, kRest), "kf");
  CHECK(filter.update(1, {4.5}).mean[1] == doctest::Approx(2.5));
  CHECK_REFUSED(ddf::Problem::trace(Shared{3}, kRest), "the traced model: model.drift");
  CHECK_REFUSED(ddf::Problem::trace(Shared{0}, kRest), "from 1 to 4096 states");
  CHECK_REFUSED(ddf::Problem::trace(Shared{}, "model.drift = 1"), "gives this already");
}

struct Twice {
  int states = 1;

  static Symbols drift(const Symbols& x) { return {-x[0]}; }
  static Symbols diffusion(const Symbols& /*x*/) { return {1}; }
  static Symbols log_likelihood(const Symbols& x, const Symbols& y) {
    const Symbol miss = y[0] - x[0];
    return {-miss * miss, -abs(y[1]), -abs(y[2])};
  }
  static Symbols draw(const Symbols& x) {
    const Symbol noise = Symbol::normal();
    const Symbol first = Symbol::uniform();
    return {x[0] + noise, 2 * noise - noise - noise, first - Symbol::uniform()};
  }
};

TEST_CASE("a random number that is used twice is one number, and a model file holds the trace") {
  // A model file fixes its steps, so only a problem that names them simulates the same numbers.
  const auto problem = ddf::Problem::trace(Twice{}, R"(
      prior = {mean = 0, variance = 1}
      time = {count = 2, scheme = 'euler', substeps = 4}
      model.states = ['y'])");
  const ddf::Sequence data = ddf::simulate(problem, 1).front();
  CHECK(data.observations[0][1] == 0);
  CHECK(data.observations[0][2] != 0);
  CHECK(ddf::simulate(ddf::Problem::parse(problem.toml()), 1).front().observations ==
        data.observations);
  CHECK_REFUSED(ddf::Filter(problem, "enkf"), "enkf needs Gaussian observation noise");

  const ModelFolder folder;
  for (const std::string method : {"logbsdef", "logdsf"}) {
    ddf::train(problem, method + ":steps=2,substeps=2,batch=16,groups=4,pool=64", folder / "m");
    ddf::Filter filter =
        ddf::Filter::load(folder / "m", {.warn = [](const std::string& /*text*/) {}});
    CHECK(filter.problem().state_names().front() == "y");
    CHECK(filter.update(0.1, data.observations[0]).sd[0] > 0);
    CHECK(ddf::simulate(filter.problem(), 1).front().observations == data.observations);
  }
}

}  // namespace
}  // namespace api_test
