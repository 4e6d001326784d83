// Terms of a graph with C++'s operators, for formulas that are long enough to need them.
#pragma once

#include "models/expression/graph.hpp"

namespace ddf::algebra {

struct Expr {
  Graph* graph;
  Term term;

  Expr with(Opcode code) const { return {graph, graph->apply(code, term)}; }
  Expr with(Opcode code, Expr right) const { return {graph, graph->apply(code, term, right.term)}; }
  /// A number in the same graph.
  Expr number(double value) const { return {graph, graph->constant(value)}; }
};

inline Expr operator-(Expr a) { return a.with(Opcode::kNegate); }
inline Expr operator+(Expr a, Expr b) { return a.with(Opcode::kAdd, b); }
inline Expr operator-(Expr a, Expr b) { return a.with(Opcode::kSubtract, b); }
inline Expr operator*(Expr a, Expr b) { return a.with(Opcode::kMultiply, b); }
inline Expr operator/(Expr a, Expr b) { return a.with(Opcode::kDivide, b); }
inline Expr operator<(Expr a, Expr b) { return a.with(Opcode::kLess, b); }
inline Expr operator+(Expr a, double b) { return a + a.number(b); }
inline Expr operator-(Expr a, double b) { return a - a.number(b); }
inline Expr operator/(Expr a, double b) { return a / a.number(b); }
inline Expr operator<(Expr a, double b) { return a < a.number(b); }
inline Expr operator-(double a, Expr b) { return b.number(a) - b; }
inline Expr operator*(double a, Expr b) { return b.number(a) * b; }
inline Expr operator/(double a, Expr b) { return b.number(a) / b; }
inline Expr operator<(double a, Expr b) { return b.number(a) < b; }

inline Expr abs(Expr a) { return a.with(Opcode::kAbs); }
inline Expr sqrt(Expr a) { return a.with(Opcode::kSqrt); }
inline Expr floor(Expr a) { return a.with(Opcode::kFloor); }
inline Expr exp(Expr a) { return a.with(Opcode::kExp); }
inline Expr log(Expr a) { return a.with(Opcode::kLog); }
inline Expr log1p(Expr a) { return a.with(Opcode::kLog1p); }
inline Expr min(Expr a, double b) { return a.with(Opcode::kMin, a.number(b)); }
inline Expr max(Expr a, double b) { return a.with(Opcode::kMax, a.number(b)); }

/// A product that is zero if either factor is, even where the other has no value.
inline Expr gate(Expr a, Expr b) { return a.with(Opcode::kGate, b); }
/// The condition is one or zero. The branch that is not taken need not have a value.
inline Expr where(Expr condition, Expr then, Expr otherwise) {
  return gate(condition, then) + gate(1 - condition, otherwise);
}
/// Zero, or NaN where the operand is negative or NaN. Adding it restricts a formula's domain.
inline Expr unless_negative(Expr a) { return min(sqrt(a), 0); }

}  // namespace ddf::algebra
