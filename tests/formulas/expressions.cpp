// The expression language, against C++'s own arithmetic and central differences.
#include <fmt/core.h>

#include <functional>
#include <numbers>
#include <random>

#include "models/formulas.hpp"
#include "models/local.hpp"
#include "tests/formulas/support.hpp"

namespace ddf::test {
namespace {

std::shared_ptr<const Formulas> drifting_by(const std::string& text) {
  const Formula zero{"0"};
  return compile_model({.state_names = {"a", "b"},
                        .observation_names = {"o"},
                        .drift = {{{text, "f", "p.toml", 3, 10}, zero}},
                        .diffusion = {{zero, zero}},
                        .function = {{zero}},
                        .parameters = {{"k", 2.5}, {"θ", 4}},
                        .lists = {{"m", {10, 20}}}});
}

Linearization linearized(const std::string& text, double a, double b) {
  const auto formulas = drifting_by(text);
  const Problem problem{.formulas = formulas, .parameters = formulas->text.parameter_values()};
  return LocalModel(problem, problem.first_context()).linearize_drift(std::vector{a, b});
}

double value_of(const std::string& text, double a = 3, double b = 2) {
  return drifting_by(text)->drift(Context{0, 2.5, 4}, std::vector{a, b}).front();
}

TEST_CASE("operators bind as in mathematics") {
  const std::pair<const char*, double> cases[] = {{"-a^2", -9},
                                                  {"-a**2", -9},
                                                  {"b^a^2", 512},
                                                  {"b^-1", 0.5},
                                                  {"-b^-b", -0.25},
                                                  {"(-a)^2", 9},
                                                  {"a - b - 1", 0},
                                                  {"12 / a / b", 2},
                                                  {"a + b * 4", 11},
                                                  {"a * -b", -6},
                                                  {"a - -b", 5},
                                                  {"+a", 3},
                                                  {"1/2*a", 1.5},
                                                  {"2*a**2/b", 9},
                                                  {"1e2 + .5 + 2.", 102.5},
                                                  {"k * θ", 10},
                                                  {"m[2] - m[1]", 10},
                                                  {"x[1] * x[3 - 1]", 6},
                                                  {"a·b − 1 × b", 4},
                                                  {"a > b", 1},
                                                  {"a <= 3", 1},
                                                  {"a < 3", 0},
                                                  {"b >= 1 + 2", 0},
                                                  {"a^0", 1},
                                                  {"(-b)^3", -8},
                                                  {"(-b)^35", -0x1p35},
                                                  {" a\n+\tb ", 5},
                                                  {"where(a < b, 1, 2)", 2},
                                                  {"where(-b, a, sqrt(-a))", 3}};
  for (const auto& [text, expected] : cases)
    CHECK_MESSAGE(value_of(text) == expected, std::string(text));
  CHECK(value_of("pi") == std::numbers::pi);
  CHECK(value_of("e^a") == doctest::Approx(std::exp(3)));
}

using Plain = std::function<double(double a, double b)>;

struct Written {
  std::string text;
  Plain plain;
};

void check_with_derivatives(const Written& formula, double a, double b) {
  CAPTURE(formula.text);
  const auto [value, slopes] = linearized(formula.text, a, b);
  const Plain& f = formula.plain;
  const double h = 1e-6;
  CHECK(value(0, 0) == doctest::Approx(f(a, b)).epsilon(1e-10));
  CHECK(slopes(0, 0) == doctest::Approx((f(a + h, b) - f(a - h, b)) / (2 * h)).epsilon(1e-6));
  CHECK(slopes(0, 1) == doctest::Approx((f(a, b + h) - f(a, b - h)) / (2 * h)).epsilon(1e-6));
}

TEST_CASE("every function has the C library's value and the right derivatives") {
  using Unary = double (*)(double);
  const std::pair<const char*, Unary> unary[] = {
      {"sin", std::sin},   {"cos", std::cos},      {"tan", std::tan},     {"asin", std::asin},
      {"acos", std::acos}, {"atan", std::atan},    {"sinh", std::sinh},   {"cosh", std::cosh},
      {"tanh", std::tanh}, {"exp", std::exp},      {"expm1", std::expm1}, {"log", std::log},
      {"ln", std::log},    {"log1p", std::log1p},  {"log10", std::log10}, {"log2", std::log2},
      {"sqrt", std::sqrt}, {"abs", std::fabs},     {"floor", std::floor}, {"erf", std::erf},
      {"erfc", std::erfc}, {"lgamma", std::lgamma}};
  for (const auto& [name, f] : unary) {
    check_with_derivatives(
        {fmt::format("{}(a * b)", name), [g = f](double a, double b) { return g(a * b); }}, 0.9,
        0.7);
  }
  using Binary = double (*)(double, double);
  const std::pair<const char*, Binary> binary[] = {{"pow", std::pow},
                                                   {"atan2", std::atan2},
                                                   {"hypot", std::hypot},
                                                   {"min", std::fmin},
                                                   {"max", std::fmax}};
  for (const auto& [name, f] : binary) {
    check_with_derivatives({fmt::format("{}(a, b)", name), f}, 0.9, 0.7);
    check_with_derivatives({fmt::format("{}(a, b)", name), f}, 0.4, 1.7);
    check_with_derivatives(
        {fmt::format("{}(a, a)", name), [g = f](double a, double) { return g(a, a); }}, 0.4, 1);
  }
  check_with_derivatives({"sign(a) * abs(b)", [](double, double b) { return b; }}, -2, -3);
}

TEST_CASE("a guard keeps the derivatives of what it guards finite") {
  for (const char* text :
       {"sqrt(max(a, 0))", "sqrt(max(0, a))", "where(a > 0, log(a), 0)", "sqrt(-min(-a, 0))"}) {
    for (const double a : {-1.0, 0.0}) {
      const auto [value, slopes] = linearized(text, a, 0);
      CHECK_MESSAGE((value(0, 0) == 0 && slopes(0, 0) == 0), std::string(text), " at ", a);
    }
  }
  for (const char* text :
       {"max(sqrt(a), 0)", "min(0, sqrt(a))", "sqrt(a) < 1", "where(sqrt(a), 1, 2)"}) {
    CHECK_MESSAGE(std::isnan(value_of(text, -1)), std::string(text));
  }
}

/// A smooth formula with a value everywhere, beside the same in C++.
Written random_formula(std::mt19937& random, int depth) {
  const auto pick = random() % (depth == 0 ? 3 : 10);
  const double number = static_cast<double>(random() % 5) / 2;
  if (pick == 0) return {"a", [](double a, double) { return a; }};
  if (pick == 1) return {"b", [](double, double b) { return b; }};
  if (pick == 2) return {fmt::format("{}", number), [=](double, double) { return number; }};
  const Written u = random_formula(random, depth - 1);
  const Written v = random_formula(random, depth - 1);
  const auto joined = [&](const char* pattern, double (*f)(double, double)) {
    return Written{fmt::format(fmt::runtime(pattern), u.text, v.text),
                   [=](double a, double b) { return f(u.plain(a, b), v.plain(a, b)); }};
  };
  if (pick == 3) return joined("({} + {})", [](double p, double q) { return p + q; });
  if (pick == 4) return joined("({} - {})", [](double p, double q) { return p - q; });
  if (pick == 5) return joined("({}*{})", [](double p, double q) { return p * q; });
  if (pick == 6)
    return joined("({}/(1 + {}^2))", [](double p, double q) { return p / (1 + q * q); });
  if (pick == 7)
    return joined("(-sin({})**3 - -{})",
                  [](double p, double q) { return q - std::pow(std::sin(p), 3); });
  if (pick == 8)
    return joined("((2 + cos({}))^tanh({}))",
                  [](double p, double q) { return std::pow(2 + std::cos(p), std::tanh(q)); });
  return joined("log(exp(-{}^2) + sqrt(1 + {}^2))", [](double p, double q) {
    return std::log(std::exp(-p * p) + std::sqrt(1 + q * q));
  });
}

TEST_CASE("random formulas agree with their plain twins") {
  std::mt19937 random(1);
  std::uniform_real_distribution<double> near_zero(-1.5, 1.5);
  for (int trial = 0; trial < 400; ++trial) {
    const Written formula = random_formula(random, 1 + trial % 4);
    const double a = near_zero(random);
    check_with_derivatives(formula, a, near_zero(random));
  }
}

TEST_CASE("a damaged formula is read or refused with its place, and nothing else") {
  std::mt19937 random(2);
  constexpr std::string_view kBytes = "()[]+-*/^<=,. 09eaxi\xCE\xE2";
  int refused = 0;
  for (int trial = 0; trial < 2000; ++trial) {
    std::string text = random_formula(random, 2).text;
    const std::size_t at = random() % text.size();
    const std::size_t removed = random() % 3;
    text.replace(at, removed, 1, kBytes[random() % kBytes.size()]);
    try {
      drifting_by(text);
    } catch (const InputError& error) {
      CHECK(std::string(error.what()).starts_with("p.toml:3:"));
      ++refused;
    }
  }
  CHECK(refused > 1000);
  CHECK(refused < 2000);
}

TEST_CASE("a mistake in a formula is placed and explained") {
  const std::pair<const char*, const char*> cases[] = {
      {"a + kk", "p.toml:3:14: f = \"a + kk\": unknown name 'kk'; did you mean 'k'?"},
      {"θ + sni(a)", ":3:14: f = \"θ + sni(a)\": unknown function 'sni'; did you mean 'sin'"},
      {"2a", ":3:11: f = \"2a\": expected an operator, not 'a'; a product needs its *"},
      {"a +\n b)", ":4:3: "},
      {"(a + b", "expected ')' at the end"},
      {"a *", "expected a number, a name or '(' at the end"},
      {"", "at the end"},
      {"0,5 * a", "decimals take a point"},
      {"a²", "write a power with ^"},
      {"max(a)", "max takes 2 arguments, not 1"},
      {"sin", "is a function"},
      {"m", "is a list"},
      {"x[0]", "there is no x[0]; its indices run from 1 to 2"},
      {"x[a]", "an index must be a whole number"},
      {"m[t]", "does not depend on the state or the time"},
      {"a / (k - 2.5) + 1 / 0", "infinite"},
      {"sqrt(-k)", "has no value"},
      {"1e999", "out of range"},
      {"a + o", "only in its own log-likelihood"},
      {"normal()", "only observation.draw may be random"}};
  for (const auto& entry : cases) check_refusal([&] { drifting_by(entry.first); }, entry.second);
}

TEST_CASE("depth has a limit, and length does not need one") {
  CHECK(value_of(std::string(190, '(') + "a" + std::string(190, ')')) == 3);
  for (const char* opening : {"(", "-", "a^", "sin(", "x["}) {
    std::string text;
    for (int level = 0; level < 100'000; ++level) text += opening;
    check_refusal([&] { drifting_by(text); }, "limit of 200 levels");
  }
  std::string sum = "a";
  for (int term = 1; term < 50'000; ++term) sum += "+a";
  CHECK(value_of(sum) == 150'000);
}

TEST_CASE("Poisson counts have the Poisson distribution function") {
  for (const double mean : {0.3, 7.0, 49.0, 51.0, 400.0}) {
    // The count must step from k to k + 1 where Φ(z) passes P(N ≤ k).
    double cumulative = 0;
    for (int k = 0; cumulative < 0.999; ++k) {
      cumulative += std::exp(k * std::log(mean) - mean - std::lgamma(k + 1));
      double low = -9;
      for (double width = 9; width > 1e-9; width /= 2) {
        if (poisson_quantile(mean, low + width) <= k) low += width;
      }
      CHECK(std::abs(std::erfc(-low / std::numbers::sqrt2) / 2 - cumulative) < 1e-4);
    }
  }
  CHECK(poisson_quantile(0.F, 6.F) == 0);
  CHECK(poisson_quantile(3.F, 6.7F) < 25);
}

}  // namespace
}  // namespace ddf::test
