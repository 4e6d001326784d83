#include "models/expression/derivatives.hpp"

#include <numbers>
#include <ranges>
#include <unordered_map>

#include "models/expression/algebra.hpp"

namespace ddf {
namespace {

using algebra::Expr;

/// The derivative of `self`, which is a function of the one operand a.
Expr unary_slope(Opcode code, Expr self, Expr a) {
  using enum Opcode;
  switch (code) {
    case kNegate:
      return a.number(-1);
    case kAbs:
      return {a.graph, a.graph->sign(a.term)};
    case kSqrt:
      return 0.5 / self;
    case kExp:
      return self;
    case kExpm1:
      return exp(a);
    case kLog:
      return 1 / a;
    case kLog1p:
      return 1 / (a + 1);
    case kSin:
      return a.with(kCos);
    case kCos:
      return -a.with(kSin);
    case kTan:
      return self * self + 1;
    case kAsin:
      return 1 / sqrt(1 - a * a);
    case kAcos:
      return -1 / sqrt(1 - a * a);
    case kAtan:
      return 1 / (a * a + 1);
    case kSinh:
      return a.with(kCosh);
    case kCosh:
      return a.with(kSinh);
    case kTanh:
      return 1 - self * self;
    case kErf:
      return 2 * std::numbers::inv_sqrtpi * exp(-(a * a));
    case kErfc:
      return -2 * std::numbers::inv_sqrtpi * exp(-(a * a));
    case kLogGamma:
      return a.with(kDigamma);
    case kDigamma:
      return a.with(kTrigamma);
    default:
      return a.number(0);  // Step functions. Nothing asks for a third derivative of log Γ.
  }
}

/// The derivative of `self`, which is a function of a and b, in a or else in b.
Expr binary_slope(Opcode code, Expr self, Expr a, Expr b, bool in_a) {
  using enum Opcode;
  const Expr own = in_a ? a : b;
  const Expr other = in_a ? b : a;
  // At a tie a constant operand counts as the chosen one, so sqrt(max(x, 0)) has a slope at zero.
  const bool loses_ties = in_a || !self.graph->varies(other.term);
  switch (code) {
    case kAdd:
      return a.number(1);
    case kSubtract:
      return a.number(in_a ? 1 : -1);
    case kMultiply:
    case kGate:
      return other;
    case kDivide:
      return in_a ? 1 / b : -(self / b);
    case kMin:
      return loses_ties ? own < other : 1 - (other < own);
    case kMax:
      return loses_ties ? other < own : 1 - (own < other);
    case kPower:
      return in_a ? gate(b, a.with(kPower, b - 1)) : gate(self, log(a));
    case kAtan2:
      return (in_a ? b : -a) / (a * a + b * b);
    default:
      return a.number(0);
  }
}

}  // namespace

Gradient differentiate(Graph& graph, Term root, int inputs) {
  Gradient gradient;
  std::unordered_map<Term, Term> adjoints{{root, Graph::kOne}};  // An absent one is kZero.
  const std::vector<Term> terms = graph.reachable({&root, 1});
  graph.spend(4 * terms.size());
  for (const Term term : std::views::reverse(terms)) {
    const Graph::Node node = graph[term];
    const Term adjoint = adjoints[term];
    if (adjoint == Graph::kZero) continue;
    if (node.code == Opcode::kInput && node.index() < inputs) gradient[node.index()] = adjoint;
    if (node.is_leaf() || !graph.varies(term)) continue;
    const Expr self{&graph, term};
    const Expr a{&graph, node.left};
    const Expr b{&graph, node.right};
    const auto pass_to = [&](Expr operand, Expr slope) {
      adjoints[operand.term] = graph.add(adjoints[operand.term], graph.gate(adjoint, slope.term));
    };
    if (node.code >= Opcode::kCopy) {
      pass_to(a, unary_slope(node.code, self, a));
      continue;
    }
    if (graph.varies(a.term)) pass_to(a, binary_slope(node.code, self, a, b, true));
    if (graph.varies(b.term)) pass_to(b, binary_slope(node.code, self, a, b, false));
  }
  return gradient;
}

}  // namespace ddf
