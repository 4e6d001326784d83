#include "models/expression/laws.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <array>
#include <charconv>
#include <cmath>
#include <numbers>

#include "core/base/nearest.hpp"
#include "models/expression/algebra.hpp"

namespace ddf {
namespace {

using algebra::Expr;

enum class Range { kAny, kPositive, kNotNegative, kChance };

struct LawArgument {
  std::string_view name;
  Range range = Range::kAny;
};

struct Signature {
  std::string_view name;
  std::array<LawArgument, 3> arguments;
};

/// In the order of LawKind.
constexpr std::array<Signature, 11> kLaws{{
    {"normal", {{{"mean"}, {"sd", Range::kNotNegative}}}},
    {"lognormal", {{{"mu"}, {"sd", Range::kNotNegative}}}},
    {"student_t", {{{"centre"}, {"scale", Range::kNotNegative}, {"df", Range::kPositive}}}},
    {"laplace", {{{"centre"}, {"scale", Range::kNotNegative}}}},
    {"gamma", {{{"shape", Range::kNotNegative}, {"scale", Range::kNotNegative}}}},
    {"beta", {{{"a", Range::kPositive}, {"b", Range::kPositive}}}},
    {"uniform", {{{"a"}, {"b"}}}},
    {"bernoulli", {{{"p", Range::kChance}}}},
    {"binomial", {{{"n", Range::kNotNegative}, {"p", Range::kChance}}}},
    {"poisson", {{{"mean", Range::kNotNegative}}}},
    {"negative_binomial", {{{"mean", Range::kNotNegative}, {"size", Range::kPositive}}}},
}};

constexpr double kLogRootTwoPi = 0.91893853320467274;
/// A rate or a scale that has overflowed or underflowed is held within this factor of one. Its
/// likelihood is then negligible, where infinity less infinity would have no value.
constexpr double kWidestScale = 1e30;

LawKind kind_of(const std::string& name) {
  const auto* law = std::ranges::find(kLaws, name, &Signature::name);
  if (law != kLaws.end()) return static_cast<LawKind>(law - kLaws.begin());
  throw NameError(
      fmt::format("'{}' is not a law; did you mean '{}'?", name, nearest_name(name, law_names())));
}

/// The argument itself, or NaN where it is out of range.
Expr checked(Expr value, const LawArgument& argument, std::string_view law) {
  if (argument.range == Range::kAny) return value;
  const bool is_chance = argument.range == Range::kChance;
  const Graph::Node node = (*value.graph)[value.term];
  if (!node.is_fixed()) return value + unless_negative(is_chance ? value * (1 - value) : value);
  const bool positive = argument.range == Range::kPositive;
  if ((positive ? node.value > 0 : node.value >= 0) && (!is_chance || node.value <= 1))
    return value;
  const char* bound = positive ? "above 0" : "at least 0";
  throw NameError(fmt::format("the {} of {} must be {}, not {}", argument.name, law,
                              is_chance ? "between 0 and 1" : bound, node.value));
}

Expr bounded(Expr scale) { return min(max(scale, 1 / kWidestScale), kWidestScale); }

// Counts, and the laws that are related to them, take Loader's saddle-point form. It subtracts no
// large numbers, so it keeps its digits at any count or size.

/// log n! − n log n + n, by Stirling's series where that is exact to rounding.
Expr stirling(Expr n) {
  const Expr q = 1 / (n * n);
  const Expr series = (1.0 / 12 - q * (1.0 / 360 - q * (1.0 / 1260 - q / 1680))) / n;
  const Expr log_n = log(max(n, 1 / kWidestScale));
  return where(15 < n, 0.5 * log_n + kLogRootTwoPi + series,
               (n + 1).with(Opcode::kLogGamma) - n * log_n + n);
}

/// y log(y / mean) + mean − y. The caller gives mean − y, which it can form without cancellation.
Expr deviance(Expr y, Expr mean, Expr excess) {
  // A count that is the constant zero must not become a divisor.
  const Expr divisor = max(y, 1 / kWidestScale);
  const Expr share = excess / divisor;
  return excess - gate(y, where(-0.5 < share, log1p(max(share, -0.5)), log(mean / divisor)));
}

/// The binomial log-probability of so many hits and misses. `excess` is mean_hits − hits.
Expr log_binomial(Expr hits, Expr misses, Expr mean_hits, Expr mean_misses, Expr excess) {
  return stirling(hits + misses) - stirling(hits) - stirling(misses) -
         deviance(hits, mean_hits, excess) - deviance(misses, mean_misses, -excess);
}

Expr log_binomial(Expr y, Expr trials, Expr chance) {
  const Expr possible = 1 - (trials < y);
  const Expr inside = log_binomial(y, max(trials - y, 0), trials * chance, trials * (1 - chance),
                                   trials * chance - y);
  // Adding the chance's own NaN keeps it from being hidden by the gate.
  return gate(possible, inside) + log(possible) + unless_negative(chance);
}

Expr log_negative_binomial(Expr y, Expr mean, Expr size) {
  const Expr ratio = (size + y) / (size + mean);
  return log_binomial(size, y, size * ratio, mean * ratio, size / (size + mean) * (y - mean)) -
         log1p(y / size);
}

Expr log_student(Expr z, Expr df) {
  const Expr half = df / 2;
  const Expr constant =
      stirling(half + 0.5) - stirling(half) + (half - 0.5) * log1p(1 / df) - (0.5 + kLogRootTwoPi);
  return constant - (half + 0.5) * log1p(z * z / df);
}

Expr log_gamma_density(Expr y, Expr shape, Expr scale) {
  const Expr inside =
      log(shape / y) - stirling(shape) - deviance(shape, y / scale, y / scale - shape);
  return where(0 < y, inside, gate(shape - 1, log(y)) - log(scale));
}

Expr log_beta_density(Expr y, Expr a, Expr b) {
  const Expr n = a + b;
  return log(a * b / (n * y * (1 - y))) + log_binomial(a, b, n * y, n * (1 - y), n * y - a);
}

/// The value itself, or NaN unless it is a whole number from zero up.
Expr if_count(Expr y) { return y + unless_negative(y) + unless_negative(floor(y) - y); }

Expr whole(Expr trials) { return floor(trials + 0.5); }

/// The arguments of a law, with the last repeated where it has fewer than three.
std::array<Expr, 3> three_of(Graph* graph, const std::vector<Term>& terms) {
  const auto at = [&](std::size_t k) { return Expr{graph, terms[std::min(k, terms.size() - 1)]}; };
  return {at(0), at(1), at(2)};
}

/// Splits a law's text into the law that it names and the position of its opening bracket.
std::pair<LawKind, std::size_t> split_call(const Formula& law) {
  const std::string_view text = law.text;
  const std::size_t start = std::min(text.find_first_not_of(' '), text.size());
  const std::size_t length = name_length(text.substr(start));
  const std::size_t bracket = text.find_first_not_of(' ', start + length);
  int depth = 0;
  std::size_t end = bracket;
  for (; end < text.size(); ++end) {
    depth += static_cast<int>(text[end] == '(') - static_cast<int>(text[end] == ')');
    if (depth == 0) break;
  }
  if (length == 0 || end == bracket || end != text.find_last_not_of(' '))
    law.reject(0, "expected a law, such as \"normal(0, 1)\"");
  try {
    return {kind_of(std::string(text.substr(start, length))), bracket};
  } catch (const NameError& error) {
    law.reject(start, error.what());
  }
}

}  // namespace

std::vector<std::string> law_names() {
  std::vector<std::string> names;
  names.reserve(kLaws.size());
  for (const Signature& law : kLaws) names.emplace_back(law.name);
  return names;
}

Law::Law(const std::string& name, std::span<const Term> arguments, Graph& graph)
    : graph_(&graph), kind_(kind_of(name)), given_(arguments.begin(), arguments.end()) {
  const Signature& law = kLaws[static_cast<std::size_t>(kind_)];
  std::vector<std::string> names;
  for (const LawArgument& argument : law.arguments) {
    if (!argument.name.empty()) names.emplace_back(argument.name);
  }
  if (arguments.size() != names.size()) {
    throw NameError(fmt::format("{0} takes {1} argument{2}, not {3}: {0}({4})", name, names.size(),
                                names.size() == 1 ? "" : "s", arguments.size(), join(names)));
  }
  for (std::size_t k = 0; k < names.size(); ++k)
    arguments_.push_back(checked({graph_, arguments[k]}, law.arguments[k], name).term);
  if (kind_ == LawKind::kUniform) {
    const auto [a, b, unused] = three_of(graph_, arguments_);
    if (const Expr width = b - a;
        checked(width, {"b - a", Range::kNotNegative}, name).term != width.term)
      arguments_[1] = (b + unless_negative(width)).term;
  }
}

Term Law::log_density(Term value) const {
  const auto [a, b, c] = three_of(graph_, arguments_);
  const Expr y{graph_, value};
  const auto gaussian = [](Expr offset, Expr sd) {
    const Expr z = offset / sd;
    return -0.5 * (z * z) - log(sd) - kLogRootTwoPi;
  };
  switch (kind_) {
    case LawKind::kNormal:
      return gaussian(y - a, bounded(b)).term;
    case LawKind::kLognormal:
      return (gaussian(log(y) - a, bounded(b)) - log(y)).term;
    case LawKind::kStudent:
      return (log_student((y - a) / bounded(b), c) - log(bounded(b))).term;
    case LawKind::kLaplace:
      return (-abs(y - a) / bounded(b) - log(2 * bounded(b))).term;
    case LawKind::kGamma:
      return log_gamma_density(y, bounded(a), bounded(b)).term;
    case LawKind::kBeta:
      return log_beta_density(y, bounded(a), bounded(b)).term;
    case LawKind::kUniform:
      return (log((1 - (y < a)) * (1 - (b < y))) - log(bounded(b - a))).term;
    case LawKind::kBernoulli:
      return (log(where(0 < if_count(y), a, 1 - a)) + unless_negative(1 - y)).term;
    case LawKind::kBinomial:
      return log_binomial(if_count(y), whole(a), b).term;
    case LawKind::kPoisson:
      return (-stirling(if_count(y)) - deviance(y, min(a, kWidestScale), min(a, kWidestScale) - y))
          .term;
    case LawKind::kNegativeBinomial:
      break;
  }
  return log_negative_binomial(if_count(y), min(a, kWidestScale), bounded(b)).term;
}

Term Law::mean() const {
  const auto [a, b, c] = three_of(graph_, arguments_);
  switch (kind_) {
    case LawKind::kLognormal:
      return exp(a + b * b / 2).term;
    case LawKind::kGamma:
      return (a * b).term;
    case LawKind::kBeta:
      return (a / (a + b)).term;
    case LawKind::kUniform:
      return ((a + b) / 2).term;
    case LawKind::kBinomial:
      return (whole(a) * b).term;
    default:
      return a.term;
  }
}

Term Law::variance() const {
  const auto [a, b, c] = three_of(graph_, arguments_);
  switch (kind_) {
    case LawKind::kNormal:
      return (b * b).term;
    case LawKind::kLognormal:
      return ((b * b).with(Opcode::kExpm1) * exp(2 * a + b * b)).term;
    case LawKind::kStudent:
      return (b * b * c / max(c - 2, 0)).term;
    case LawKind::kLaplace:
      return (2 * (b * b)).term;
    case LawKind::kGamma:
      return (a * b * b).term;
    case LawKind::kBeta:
      return (a * b / ((a + b) * (a + b) * (a + b + 1))).term;
    case LawKind::kUniform:
      return ((b - a) * (b - a) / 12).term;
    case LawKind::kBernoulli:
      return (a * (1 - a)).term;
    case LawKind::kBinomial:
      return (whole(a) * b * (1 - b)).term;
    case LawKind::kPoisson:
      return a.term;
    case LawKind::kNegativeBinomial:
      break;
  }
  return (a + a * a / b).term;
}

Term Law::draw(Scope& scope) const {
  // The quantiles of counts check their own arguments.
  const auto [a, b, c] = three_of(graph_, kind_ >= LawKind::kBernoulli ? given_ : arguments_);
  const Expr z{graph_, scope.normal()};
  const auto another_gamma = [&](Expr shape) {
    return shape.with(Opcode::kGamma, {graph_, scope.normal()});
  };
  switch (kind_) {
    case LawKind::kNormal:
      return (a + b * z).term;
    case LawKind::kLognormal:
      return exp(a + b * z).term;
    case LawKind::kStudent:
      return (a + b * z / sqrt(bounded(another_gamma(c / 2) / (c / 2)))).term;
    case LawKind::kLaplace: {
      const Expr distance = -log((abs(z) / std::numbers::sqrt2).with(Opcode::kErfc));
      return (a + b * Expr{graph_, graph_->sign(z.term)} * distance).term;
    }
    case LawKind::kGamma:
      return (a.with(Opcode::kGamma, z) * b).term;
    case LawKind::kBeta: {
      // A float must not round the draw to 0 or 1, where the law has no density.
      const Expr first = bounded(a.with(Opcode::kGamma, z));
      return min(first / (first + bounded(another_gamma(b))), 1 - 0x1p-24).term;
    }
    case LawKind::kUniform:
      return (a + (b - a) * z.with(Opcode::kUnitQuantile)).term;
    case LawKind::kBernoulli:
      return graph_->apply(Opcode::kBinomial, Graph::kOne, a.term, z.term);
    case LawKind::kBinomial:
      return graph_->apply(Opcode::kBinomial, a.term, b.term, z.term);
    case LawKind::kPoisson:
      return a.with(Opcode::kPoisson, z).term;
    case LawKind::kNegativeBinomial:
      break;
  }
  return (a * (another_gamma(b) / b)).with(Opcode::kPoisson, z).term;
}

std::string_view why_impossible(LawKind kind, double value) {
  switch (kind) {
    case LawKind::kLognormal:
      return value > 0 ? "" : "numbers above 0";
    case LawKind::kGamma:
      return value >= 0 ? "" : "numbers from 0 up";
    case LawKind::kBeta:
      return value > 0 && value < 1 ? "" : "numbers strictly between 0 and 1";
    case LawKind::kBernoulli:
      return value == 0 || value == 1 ? "" : "0 and 1";
    case LawKind::kBinomial:
    case LawKind::kPoisson:
    case LawKind::kNegativeBinomial:
      return value >= 0 && value == std::floor(value) ? "" : "whole numbers from 0 up";
    default:
      return "";
  }
}

Formula log_density_formula(const Formula& law, const std::string& name) {
  const auto [kind, bracket] = split_call(law);
  Formula result = law;
  result.text = fmt::format("{}_logpdf({}, {}", kLaws[static_cast<std::size_t>(kind)].name, name,
                            law.text.substr(bracket + 1));
  return result;
}

std::pair<double, double> law_support(const Formula& law) {
  const auto [kind, bracket] = split_call(law);
  if (kind == LawKind::kBeta || kind == LawKind::kBernoulli) return {0, 1};
  if (kind != LawKind::kUniform)
    return {why_impossible(kind, -1).empty() ? -HUGE_VAL : 0, HUGE_VAL};
  std::string inside = law.text.substr(bracket + 1);
  std::erase(inside, ' ');
  const auto number = [](std::string_view text, double otherwise) {
    double value = 0;
    const auto [end, error] = std::from_chars(text.data(), text.data() + text.size(), value);
    return error == std::errc() && end == text.data() + text.size() ? value : otherwise;
  };
  inside.pop_back();
  return {number(inside.substr(0, inside.find(',')), -HUGE_VAL),
          number(inside.substr(inside.rfind(',') + 1), HUGE_VAL)};
}

}  // namespace ddf
