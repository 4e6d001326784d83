#include "models/expression/derivatives.hpp"

#include <numbers>
#include <ranges>

namespace ddf {
namespace {

constexpr Term kUnit = Graph::kOne;

/// The derivative of `self`, a function of one operand.
Term unary_slope(Graph& g, Term self) {
  using enum Opcode;
  const Term a = g[self].left;
  const auto bell = [&] { return g.apply(kExp, g.negate(g.multiply(a, a))); };
  const auto cosine_of_arc = [&] { return g.apply(kSqrt, g.subtract(kUnit, g.multiply(a, a))); };
  switch (g[self].code) {
    case kNegate:
      return g.constant(-1);
    case kAbs:
      return g.sign(a);
    case kSqrt:
      return g.divide(g.constant(0.5), self);
    case kExp:
      return self;
    case kExpm1:
      return g.apply(kExp, a);
    case kLog:
      return g.divide(kUnit, a);
    case kLog1p:
      return g.divide(kUnit, g.add(kUnit, a));
    case kSin:
      return g.apply(kCos, a);
    case kCos:
      return g.negate(g.apply(kSin, a));
    case kTan:
      return g.add(kUnit, g.multiply(self, self));
    case kAsin:
      return g.divide(kUnit, cosine_of_arc());
    case kAcos:
      return g.divide(g.constant(-1), cosine_of_arc());
    case kAtan:
      return g.divide(kUnit, g.add(kUnit, g.multiply(a, a)));
    case kSinh:
      return g.apply(kCosh, a);
    case kCosh:
      return g.apply(kSinh, a);
    case kTanh:
      return g.subtract(kUnit, g.multiply(self, self));
    case kErf:
      return g.scale(2 * std::numbers::inv_sqrtpi, bell());
    case kErfc:
      return g.scale(-2 * std::numbers::inv_sqrtpi, bell());
    case kLogGamma:
      return g.apply(kDigamma, a);
    case kDigamma:
      return g.apply(kTrigamma, a);
    default:
      return Graph::kZero;  // Steps. Nothing asks for a third derivative of log Γ.
  }
}

/// The derivative of `self` in its left or its right operand.
Term binary_slope(Graph& g, Term self, bool in_left) {
  using enum Opcode;
  const Term a = g[self].left;
  const Term b = g[self].right;
  const Term own = in_left ? a : b;
  const Term other = in_left ? b : a;
  // At a tie a constant operand counts as the chosen one, so sqrt(max(x, 0)) has a slope at zero.
  const auto chosen = [&](Term if_own, Term if_other) {
    return in_left || !g.varies(other) ? if_own : g.subtract(kUnit, if_other);
  };
  switch (g[self].code) {
    case kAdd:
      return kUnit;
    case kSubtract:
      return g.constant(in_left ? 1 : -1);
    case kMultiply:
    case kGate:
      return other;
    case kDivide:
      return in_left ? g.divide(kUnit, b) : g.negate(g.divide(self, b));
    case kMin:
      return chosen(g.apply(kLess, own, other), g.apply(kLess, other, own));
    case kMax:
      return chosen(g.apply(kLess, other, own), g.apply(kLess, own, other));
    case kPower:
      return in_left ? g.gate(b, g.apply(kPower, a, g.subtract(b, kUnit)))
                     : g.gate(self, g.apply(kLog, a));
    case kAtan2:
      return g.divide(in_left ? b : g.negate(a), g.add(g.multiply(a, a), g.multiply(b, b)));
    default:
      return Graph::kZero;
  }
}

}  // namespace

Gradient differentiate(Graph& graph, Term root, int inputs) {
  Gradient gradient;
  std::unordered_map<Term, Term> adjoints{{root, kUnit}};  // an absent one starts as kZero
  const std::vector<Term> terms = graph.reachable({&root, 1});
  graph.spend(4 * terms.size());
  for (const Term term : std::views::reverse(terms)) {
    const Graph::Node node = graph[term];
    const Term adjoint = adjoints[term];
    if (adjoint == Graph::kZero) continue;
    if (node.code == Opcode::kInput && node.index() < inputs) gradient[node.index()] = adjoint;
    if (node.is_leaf() || !graph.varies(term)) continue;
    const auto pass_to = [&](Term operand, Term slope) {
      adjoints[operand] = graph.add(adjoints[operand], graph.gate(adjoint, slope));
    };
    if (node.code >= Opcode::kCopy) {
      pass_to(node.left, unary_slope(graph, term));
      continue;
    }
    if (graph.varies(node.left)) pass_to(node.left, binary_slope(graph, term, true));
    if (graph.varies(node.right)) pass_to(node.right, binary_slope(graph, term, false));
  }
  return gradient;
}

}  // namespace ddf
