#include "models/expression/functions.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <numbers>

#include <cmath>
#include "core/nearest.hpp"

namespace ddf {
namespace {

struct Call {
  Graph& graph;
  Scope& scope;
  std::span<const Term> arguments;
};

template <Opcode Code>
Term one_step(const Call& call) {
  return call.graph.apply(Code, call.arguments.front(), call.arguments.back());
}

Term sign_of(const Call& call) { return call.graph.sign(call.arguments[0]); }

Term decimal_log(const Call& call) {
  return call.graph.scale(std::numbers::log10e, one_step<Opcode::kLog>(call));
}

Term binary_log(const Call& call) {
  return call.graph.scale(std::numbers::log2e, one_step<Opcode::kLog>(call));
}

Term hypotenuse(const Call& call) {
  const auto& [graph, scope, sides] = call;
  return graph.apply(Opcode::kSqrt, graph.add(graph.multiply(sides[0], sides[0]),
                                              graph.multiply(sides[1], sides[1])));
}

Term either_branch(const Call& call) {
  const auto& [graph, scope, arguments] = call;
  const Term holds =
      graph.apply(Opcode::kLess, Graph::kZero, graph.apply(Opcode::kAbs, arguments[0]));
  return graph.add(graph.gate(holds, arguments[1]),
                   graph.gate(graph.subtract(Graph::kOne, holds), arguments[2]));
}

Term normal_draw(const Call& call) { return call.scope.normal(); }

/// Whole powers and roots are worth fixing: they become products, or a square root.
Term power(const Call& call) {
  const Term exponent = call.arguments[1];
  const double twice = 2 * call.graph[exponent].value;
  return call.graph.apply(Opcode::kPower, call.arguments[0],
                          twice == std::floor(twice) ? call.graph.settled(exponent) : exponent);
}

Term uniform_draw(const Call& call) {
  return call.graph.apply(Opcode::kUnitQuantile, call.scope.normal());
}

Term binomial_draw(const Call& call) {
  return call.graph.apply(Opcode::kBinomial, call.arguments[0], call.arguments[1],
                          call.scope.normal());
}

Term gamma_draw(const Call& call) {
  const Term unit = call.graph.apply(Opcode::kGamma, call.arguments[0], call.scope.normal());
  return call.arguments.size() == 1 ? unit : call.graph.multiply(unit, call.arguments[1]);
}

Term poisson_draw(const Call& call) {
  return call.graph.apply(Opcode::kPoisson, call.arguments[0], call.scope.normal());
}

struct Function {
  std::string_view name;
  std::size_t arguments;
  Term (*build)(const Call& call);
  std::size_t optional = 0;  ///< How many of the arguments may be left out.
};

constexpr Function kFunctions[] = {
    {"sin", 1, one_step<Opcode::kSin>},
    {"cos", 1, one_step<Opcode::kCos>},
    {"tan", 1, one_step<Opcode::kTan>},
    {"asin", 1, one_step<Opcode::kAsin>},
    {"acos", 1, one_step<Opcode::kAcos>},
    {"atan", 1, one_step<Opcode::kAtan>},
    {"atan2", 2, one_step<Opcode::kAtan2>},
    {"sinh", 1, one_step<Opcode::kSinh>},
    {"cosh", 1, one_step<Opcode::kCosh>},
    {"tanh", 1, one_step<Opcode::kTanh>},
    {"exp", 1, one_step<Opcode::kExp>},
    {"expm1", 1, one_step<Opcode::kExpm1>},
    {"log", 1, one_step<Opcode::kLog>},
    {"ln", 1, one_step<Opcode::kLog>},
    {"log1p", 1, one_step<Opcode::kLog1p>},
    {"log10", 1, decimal_log},
    {"log2", 1, binary_log},
    {"sqrt", 1, one_step<Opcode::kSqrt>},
    {"pow", 2, power},
    {"hypot", 2, hypotenuse},
    {"abs", 1, one_step<Opcode::kAbs>},
    {"sign", 1, sign_of},
    {"floor", 1, one_step<Opcode::kFloor>},
    {"min", 2, one_step<Opcode::kMin>},
    {"max", 2, one_step<Opcode::kMax>},
    {"erf", 1, one_step<Opcode::kErf>},
    {"erfc", 1, one_step<Opcode::kErfc>},
    {"lgamma", 1, one_step<Opcode::kLogGamma>},
    {"where", 3, either_branch},
    {"normal", 0, normal_draw},
    {"uniform", 0, uniform_draw},
    {"poisson", 1, poisson_draw},
    {"binomial", 2, binomial_draw},
    {"gamma", 2, gamma_draw, 1},
};

}  // namespace

bool is_function(const std::string& name) {
  return std::ranges::find(kFunctions, name, &Function::name) != std::end(kFunctions);
}

Term call_function(const std::string& name, std::span<const Term> arguments, Graph& graph,
                   Scope& scope) {
  const auto* function = std::ranges::find(kFunctions, name, &Function::name);
  if (function == std::end(kFunctions)) {
    std::vector<std::string> names;
    for (const Function& known : kFunctions) names.emplace_back(known.name);
    throw NameError(fmt::format("unknown function '{}'; did you mean '{}', or a product with *?",
                                name, nearest_name(name, names)));
  }
  if (arguments.size() > function->arguments ||
      arguments.size() + function->optional < function->arguments) {
    throw NameError(fmt::format("{} takes {} argument{}, not {}", name, function->arguments,
                                function->arguments == 1 ? "" : "s", arguments.size()));
  }
  return function->build({graph, scope, arguments});
}

}  // namespace ddf
