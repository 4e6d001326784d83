// Formulas as one graph in which equal terms are one node and constants are folded.
#pragma once

#include <array>
#include <cstddef>
#include <cstdint>
#include <functional>
#include <span>
#include <vector>
#include "models/expression/instruction.hpp"

namespace ddf {

/// A node's number. Operands have lower numbers than their users, so no pass needs recursion.
using Term = int;
using Terms = std::vector<Term>;

class Graph {
 public:
  /// Past either limit an InputError is thrown, within seconds.
  static constexpr std::size_t kMostNodes = 2'000'000;
  static constexpr std::size_t kMostWork = 20'000'000;
  static constexpr Term kZero = 0;
  static constexpr Term kOne = 1;

  /// How a term depends on the inputs, which differ from sample to sample.
  enum class Shape : char { kConstant, kAffine, kCurved };
  /// The most changeable thing that a term reads. Up to kTimed it is the same for all samples.
  enum class Level : char { kNumber, kParametric, kTimed, kVarying };

  struct Node {
    Opcode code = Opcode::kConstant;
    Term left = 0, right = 0, third = 0;  ///< Operands that the code lacks repeat its last.
    double number = 0;                    ///< A constant's value, or the index of another leaf.
    Shape shape = Shape::kConstant;
    Level level = Level::kNumber;
    bool restricted = false;  ///< Some inputs lie outside its domain.
    double value = 0;         ///< Its value at the model's own parameters, if is_fixed.

    bool is_leaf() const { return code <= Opcode::kUniform; }
    /// Whether it reads nothing but numbers and parameters.
    bool is_fixed() const { return level <= Level::kParametric; }
    /// Whether it reads the time or an input signal, and nothing that differs between samples.
    bool is_timed() const { return level == Level::kTimed; }
    int index() const { return static_cast<int>(number); }
    std::array<Term, 3> operands() const { return {left, right, third}; }
  };

  Graph();

  Term constant(double value);
  Term input(int index);
  Terms inputs(int first, int count);
  /// Entries of the Context: one that stays as it is throughout a run, and one that does not.
  Term parameter(int index, double value);
  Term timed(int index);
  Term apply(Opcode code, Term left, Term right, Term third);
  Term apply(Opcode code, Term left, Term right) { return apply(code, left, right, right); }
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
  bool is_constant(Term term) const { return nodes_[term].level == Level::kNumber; }
  bool varies(Term term) const { return nodes_[term].level == Level::kVarying; }
  int size() const { return static_cast<int>(nodes_.size()); }

  /// The roots and all that they use, operands first.
  Terms reachable(std::span<const Term> roots);
  /// Turns a term of parameters into the constant that it equals now, because it shapes a formula
  /// as an index or a whole power does. Any other term comes back as it is.
  Term settled(Term term);

  /// The roots with each leaf replaced by what `replace` makes of it.
  Terms rewrite(std::span<const Term> roots, const std::function<Term(Term)>& replace);

  /// Counts work that makes no node against kMostWork.
  void spend(std::size_t work);

 private:
  struct Entry {
    Term term = -1;
    std::uint32_t hash = 0;
  };

  Term intern(const Node& node);
  /// The entry of the hash table that has this node, or the free one where it belongs.
  Entry& entry_of(const Node& node, std::uint32_t hash);
  /// A zero switches terms off, which can make a model linear or its noise diagonal.
  Term settled_if_zero(Term term) { return nodes_[term].value == 0 ? settled(term) : term; }
  /// A simpler term of the same value, or a negative number.
  Term simplified(Opcode code, Term left, Term right);
  Term simplified_product(Opcode code, Term left, Term right);
  Term constant_power(Term base, double exponent);
  Shape shape_of(Opcode code, Term left, Term right) const;

  std::vector<Node> nodes_;
  /// An open hash table, whose size is a power of two. With a million nodes, a standard one spends
  /// its time on cache misses.
  std::vector<Entry> known_ = std::vector<Entry>(64);
  std::vector<bool> visited_;  ///< All false between calls of reachable.
  std::size_t work_ = 0;
};

}  // namespace ddf
