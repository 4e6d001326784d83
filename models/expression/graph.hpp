// Formulas as one graph in which equal terms are one node and constants are folded.
#pragma once

#include <cstddef>
#include <span>
#include <unordered_map>
#include <vector>

#include "models/expression/instruction.hpp"

namespace ddf {

/// A node's number. Operands have lower numbers than their users, so no pass needs recursion.
using Term = int;

class Graph {
 public:
  /// Past either limit an InputError is thrown, within seconds.
  static constexpr std::size_t kMostNodes = 2'000'000;
  static constexpr std::size_t kMostWork = 20'000'000;
  static constexpr Term kZero = 0;
  static constexpr Term kOne = 1;

  enum class Shape : char { kConstant, kAffine, kCurved };

  struct Node {
    Opcode code = Opcode::kConstant;
    Term left = 0, right = 0;  ///< Equal where there is one operand.
    double number = 0;         ///< A constant's value or an input's index.
    Shape shape = Shape::kConstant;
    bool restricted = false;  ///< Some inputs lie outside its domain.

    bool is_leaf() const { return code == Opcode::kConstant || code == Opcode::kInput; }
    int input() const { return static_cast<int>(number); }
  };

  Graph();

  Term constant(double value);
  Term input(int index);
  Term apply(Opcode code, Term left, Term right);
  Term apply(Opcode code, Term operand) { return apply(code, operand, operand); }

  Term add(Term a, Term b) { return apply(Opcode::kAdd, a, b); }
  Term subtract(Term a, Term b) { return apply(Opcode::kSubtract, a, b); }
  Term multiply(Term a, Term b) { return apply(Opcode::kMultiply, a, b); }
  Term divide(Term a, Term b) { return apply(Opcode::kDivide, a, b); }
  Term gate(Term a, Term b) { return apply(Opcode::kGate, a, b); }
  Term negate(Term a) { return apply(Opcode::kNegate, a); }
  Term scale(double factor, Term a) { return multiply(constant(factor), a); }
  Term sign(Term a) {
    return subtract(apply(Opcode::kLess, kZero, a), apply(Opcode::kLess, a, kZero));
  }

  /// A copy, since nodes move as the graph grows.
  Node operator[](Term term) const { return nodes_[term]; }
  bool is_constant(Term term) const { return nodes_[term].shape == Shape::kConstant; }
  int size() const { return static_cast<int>(nodes_.size()); }

  /// The roots and all that they use, operands first.
  std::vector<Term> reachable(std::span<const Term> roots);
  /// Counts work that makes no node against kMostWork.
  void spend(std::size_t work);

 private:
  struct SameNode {
    std::size_t operator()(const Node& node) const;
    bool operator()(const Node& a, const Node& b) const;
  };

  Term intern(const Node& node);
  /// A simpler term of the same value, or a negative number.
  Term simplified(Opcode code, Term left, Term right);
  Term simplified_product(Opcode code, Term left, Term right);
  Term constant_power(Term base, double exponent);
  Shape shape_of(Opcode code, Term left, Term right) const;

  std::vector<Node> nodes_;
  std::unordered_map<Node, Term, SameNode, SameNode> known_;
  std::vector<bool> visited_;  ///< All false between calls of reachable.
  std::size_t work_ = 0;
};

}  // namespace ddf
