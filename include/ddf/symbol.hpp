// The scalar with which a C++ model is traced. Include <ddf/ddf.hpp> rather than this file.
#pragma once

#include <memory>
#include <string>
#include <vector>

namespace ddf::api {

/// Nothing in this namespace is part of the interface.
namespace detail {
struct Access;
struct Node;
}  // namespace detail

/// A number that records the arithmetic done with it. It has no value, so it cannot steer an `if`;
/// see `where`.
class Symbol {
 public:
  // Implicit, so that a formula can mix symbols with numbers.
  Symbol(double constant = 0);

  friend Symbol operator+(const Symbol& a) { return a; }
  friend Symbol operator-(const Symbol& a) { return apply("-", {a}); }
  friend Symbol operator+(const Symbol& a, const Symbol& b) { return apply("+", {a, b}); }
  friend Symbol operator-(const Symbol& a, const Symbol& b) { return apply("-", {a, b}); }
  friend Symbol operator*(const Symbol& a, const Symbol& b) { return apply("*", {a, b}); }
  friend Symbol operator/(const Symbol& a, const Symbol& b) { return apply("/", {a, b}); }
  Symbol& operator+=(const Symbol& b) { return *this = *this + b; }
  Symbol& operator-=(const Symbol& b) { return *this = *this - b; }
  Symbol& operator*=(const Symbol& b) { return *this = *this * b; }
  Symbol& operator/=(const Symbol& b) { return *this = *this / b; }

  // A comparison is one where it holds, and else zero.
  friend Symbol operator<(const Symbol& a, const Symbol& b) { return apply("<", {a, b}); }
  friend Symbol operator<=(const Symbol& a, const Symbol& b) { return apply("<=", {a, b}); }
  friend Symbol operator>(const Symbol& a, const Symbol& b) { return apply(">", {a, b}); }
  friend Symbol operator>=(const Symbol& a, const Symbol& b) { return apply(">=", {a, b}); }

  friend Symbol sin(const Symbol& a) { return apply("sin", {a}); }
  friend Symbol cos(const Symbol& a) { return apply("cos", {a}); }
  friend Symbol tan(const Symbol& a) { return apply("tan", {a}); }
  friend Symbol asin(const Symbol& a) { return apply("asin", {a}); }
  friend Symbol acos(const Symbol& a) { return apply("acos", {a}); }
  friend Symbol atan(const Symbol& a) { return apply("atan", {a}); }
  friend Symbol sinh(const Symbol& a) { return apply("sinh", {a}); }
  friend Symbol cosh(const Symbol& a) { return apply("cosh", {a}); }
  friend Symbol tanh(const Symbol& a) { return apply("tanh", {a}); }
  friend Symbol exp(const Symbol& a) { return apply("exp", {a}); }
  friend Symbol expm1(const Symbol& a) { return apply("expm1", {a}); }
  friend Symbol log(const Symbol& a) { return apply("log", {a}); }
  friend Symbol log1p(const Symbol& a) { return apply("log1p", {a}); }
  friend Symbol log2(const Symbol& a) { return apply("log2", {a}); }
  friend Symbol log10(const Symbol& a) { return apply("log10", {a}); }
  friend Symbol sqrt(const Symbol& a) { return apply("sqrt", {a}); }
  friend Symbol abs(const Symbol& a) { return apply("abs", {a}); }
  friend Symbol floor(const Symbol& a) { return apply("floor", {a}); }
  friend Symbol erf(const Symbol& a) { return apply("erf", {a}); }
  friend Symbol erfc(const Symbol& a) { return apply("erfc", {a}); }
  friend Symbol lgamma(const Symbol& a) { return apply("lgamma", {a}); }
  friend Symbol pow(const Symbol& a, const Symbol& b) { return apply("pow", {a, b}); }
  friend Symbol atan2(const Symbol& a, const Symbol& b) { return apply("atan2", {a, b}); }
  friend Symbol hypot(const Symbol& a, const Symbol& b) { return apply("hypot", {a, b}); }
  friend Symbol min(const Symbol& a, const Symbol& b) { return apply("min", {a, b}); }
  friend Symbol max(const Symbol& a, const Symbol& b) { return apply("max", {a, b}); }
  friend Symbol where(const Symbol& condition, const Symbol& then, const Symbol& otherwise) {
    return apply("where", {condition, then, otherwise});
  }

  /// A parameter, an input or a definition of the problem's text, or the time "t".
  static Symbol named(const std::string& name);

  // For a model's `draw` or `map`. Each call is a new, independent random number.
  static Symbol normal() { return apply("normal", {}); }
  static Symbol uniform() { return apply("uniform", {}); }
  static Symbol poisson(const Symbol& mean) { return apply("poisson", {mean}); }
  static Symbol binomial(const Symbol& trials, const Symbol& chance) {
    return apply("binomial", {trials, chance});
  }
  static Symbol gamma(const Symbol& shape, const Symbol& scale = 1) {
    return apply("gamma", {shape, scale});
  }
  // A model's `law` returns one such call for each observation.
  static Symbol normal(const Symbol& mean, const Symbol& sd) { return apply("normal", {mean, sd}); }
  static Symbol lognormal(const Symbol& mu, const Symbol& sd) {
    return apply("lognormal", {mu, sd});
  }
  static Symbol student_t(const Symbol& centre, const Symbol& scale, const Symbol& df) {
    return apply("student_t", {centre, scale, df});
  }
  static Symbol laplace(const Symbol& centre, const Symbol& scale) {
    return apply("laplace", {centre, scale});
  }
  static Symbol beta(const Symbol& a, const Symbol& b) { return apply("beta", {a, b}); }
  static Symbol uniform(const Symbol& a, const Symbol& b) { return apply("uniform", {a, b}); }
  static Symbol bernoulli(const Symbol& chance) { return apply("bernoulli", {chance}); }
  static Symbol negative_binomial(const Symbol& mean, const Symbol& size) {
    return apply("negative_binomial", {mean, size});
  }

 private:
  friend struct detail::Access;

  static Symbol apply(const char* name, std::vector<Symbol> operands);

  std::shared_ptr<const detail::Node> node_;
};

using Symbols = std::vector<Symbol>;

namespace detail {

/// What a model's functions gave, under the keys of a problem file.
struct Trace {
  struct Part {
    std::string key;
    std::vector<Symbols> rows;  ///< A list is one row.
    bool is_matrix = false;
  };

  int states = 0;
  std::vector<Part> parts;

  void add(const std::string& key, const Symbols& list) { parts.push_back({key, {list}, false}); }
  void add(const std::string& key, const std::vector<Symbols>& rows) {
    parts.push_back({key, rows, true});
  }
};

/// x[1], x[2], … for the letter x.
Symbols variables(char letter, std::ptrdiff_t count);

template <class Model>
Trace trace(const Model& model) {
  const Symbols x = variables('x', model.states);
  Trace result;
  result.states = static_cast<int>(x.size());
  if constexpr (requires { model.drift(x); }) {
    result.add("model.drift", model.drift(x));
    result.add("model.diffusion", model.diffusion(x));
  } else {
    result.add("model.map", model.map(x));
    if constexpr (requires { model.noise(x); }) result.add("model.noise", model.noise(x));
  }
  if constexpr (requires { model.law(x); }) {
    result.add("observation.law", model.law(x));
  } else if constexpr (requires { model.log_likelihood(x, x); }) {
    const Symbols draw = model.draw(x);
    result.add("observation.log_likelihood",
               model.log_likelihood(x, variables('y', std::ssize(draw))));
    result.add("observation.draw", draw);
  } else {
    result.add("observation.function", model.observe(x));
  }
  return result;
}

}  // namespace detail
}  // namespace ddf::api
