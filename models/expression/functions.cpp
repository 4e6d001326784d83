// The functions that a formula may call.
#include <fmt/core.h>

#include <algorithm>
#include <cmath>
#include <numbers>

#include "core/base/nearest.hpp"
#include "models/expression/laws.hpp"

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

/// Whole powers and roots are worth fixing: they become products, or a square root.
Term power(const Call& call) {
  const Term exponent = call.arguments[1];
  const double twice = 2 * call.graph[exponent].value;
  return call.graph.apply(Opcode::kPower, call.arguments[0],
                          twice == std::floor(twice) ? call.graph.settled(exponent) : exponent);
}

struct Function {
  std::string_view name;
  std::size_t arguments;
  Term (*build)(const Call& call);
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
};

constexpr std::string_view kLogDensity = "_logpdf";

/// All names that can be called: the laws, whose call is a draw, their log-densities, and the rest.
std::vector<std::string> function_names() {
  std::vector<std::string> names = law_names();
  for (const std::string& law : law_names()) names.push_back(law + std::string(kLogDensity));
  for (const Function& known : kFunctions) names.emplace_back(known.name);
  return names;
}

Term call_law(const std::string& name, std::span<const Term> arguments, Graph& graph,
              Scope& scope) {
  if (name.ends_with(kLogDensity)) {
    if (arguments.empty()) throw NameError(name + " takes a value, and then its law's arguments");
    return Law(name.substr(0, name.size() - kLogDensity.size()), arguments.subspan(1), graph)
        .log_density(arguments.front());
  }
  std::vector<Term> all(arguments.begin(), arguments.end());
  if (all.empty() && (name == "normal" || name == "uniform")) all = {Graph::kZero, Graph::kOne};
  if (all.size() == 1 && name == "gamma") all.push_back(Graph::kOne);
  return Law(name, all, graph).draw(scope);
}

}  // namespace

bool is_function(const std::string& name) { return std::ranges::count(function_names(), name) > 0; }

Term call_function(const std::string& name, std::span<const Term> arguments, Graph& graph,
                   Scope& scope) {
  const auto* function = std::ranges::find(kFunctions, name, &Function::name);
  if (function == std::end(kFunctions)) {
    if (is_function(name)) return call_law(name, arguments, graph, scope);
    throw NameError(fmt::format("unknown function '{}'; did you mean '{}', or a product with *?",
                                name, nearest_name(name, function_names())));
  }
  if (arguments.size() != function->arguments) {
    throw NameError(fmt::format("{} takes {} argument{}, not {}", name, function->arguments,
                                function->arguments == 1 ? "" : "s", arguments.size()));
  }
  return function->build({graph, scope, arguments});
}

}  // namespace ddf
