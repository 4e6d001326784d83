#include "models/expression/graph.hpp"

#include <algorithm>
#include <bit>
#include <cstdint>
#include <functional>
#include <utility>
#include "core/base/error.hpp"
#include "models/expression/term_map.hpp"

namespace ddf {
namespace {

constexpr Term kNoTerm = -1;
/// Whole powers up to this become products, which are faster than pow and vectorise.
constexpr double kLargestUnrolledPower = 32;

[[noreturn]] void throw_model_too_large() {
  throw InputError(
      "the model is too large: with their derivatives, its formulas pass the limit of 2 million "
      "terms or of 20 million steps to form them");
}

bool restricts_domain(Opcode code) {
  using enum Opcode;
  constexpr Opcode kRestricting[] = {kPower, kPoisson, kBinomial, kGamma, kSqrt,
                                     kLog,   kLog1p,   kAsin,     kAcos,  kLogGamma};
  return std::ranges::find(kRestricting, code) != std::end(kRestricting);
}

std::uint32_t hash_of(const Graph::Node& node) {
  auto hash = std::bit_cast<std::uint64_t>(node.number);
  for (const int part : {static_cast<int>(node.code), node.left, node.right, node.third}) {
    hash = (hash ^ hash >> 32 ^ static_cast<std::uint64_t>(part)) * 0x9E3779B97F4A7C15;
  }
  return static_cast<std::uint32_t>(hash >> 32);
}

bool is_same(const Graph::Node& a, const Graph::Node& b) {
  return a.code == b.code && a.left == b.left && a.right == b.right && a.third == b.third &&
         std::bit_cast<std::uint64_t>(a.number) == std::bit_cast<std::uint64_t>(b.number);
}

}  // namespace

Graph::Graph() {
  constant(0);
  constant(1);
}

void Graph::spend(std::size_t work) {
  work_ += work;
  if (work_ > kMostWork) throw_model_too_large();
}

Term Graph::intern(const Node& node) {
  spend(1);
  if (2 * nodes_.size() >= known_.size()) {
    for (const Entry old : std::exchange(known_, std::vector<Entry>(2 * known_.size()))) {
      if (old.term >= 0) entry_of(nodes_[old.term], old.hash) = old;
    }
  }
  const std::uint32_t hash = hash_of(node);
  Entry& entry = entry_of(node, hash);
  if (entry.term < 0) {
    nodes_.push_back(node);
    entry = {size() - 1, hash};
  }
  if (nodes_.size() > kMostNodes) throw_model_too_large();
  return entry.term;
}

Graph::Entry& Graph::entry_of(const Node& node, std::uint32_t hash) {
  for (std::size_t at = hash;; ++at) {
    Entry& entry = known_[at & (known_.size() - 1)];
    if (entry.term < 0 || (entry.hash == hash && is_same(nodes_[entry.term], node))) return entry;
  }
}

Term Graph::constant(double value) {
  return intern({.number = value == 0 ? 0 : value, .value = value});
}

Term Graph::input(int index) {
  return intern({.code = Opcode::kInput,
                 .number = 1.0 * index,
                 .shape = Shape::kAffine,
                 .level = Level::kVarying});
}

Terms Graph::inputs(int first, int count) {
  Terms all(count);
  for (int k = 0; k < count; ++k) all[k] = input(first + k);
  return all;
}

Term Graph::parameter(int index, double value) {
  return settled_if_zero(intern({.code = Opcode::kUniform,
                                 .number = 1.0 * index,
                                 .level = Level::kParametric,
                                 .value = value}));
}

Term Graph::settled(Term term) {
  return nodes_[term].level == Level::kParametric ? constant(nodes_[term].value) : term;
}

Term Graph::timed(int index) {
  return intern({.code = Opcode::kUniform, .number = 1.0 * index, .level = Level::kTimed});
}

Term Graph::apply(Opcode code, Term left, Term right, Term third) {
  const Node a = nodes_[left];
  const Node b = nodes_[right];
  const Node c = nodes_[third];
  const Level level = std::max({a.level, b.level, c.level});
  const double value =
      level > Level::kParametric ? 0 : apply_opcode(code, a.value, b.value, c.value);
  if (level == Level::kNumber) return constant(value);
  if (const Term simpler = simplified(code, left, right); simpler != kNoTerm) return simpler;
  const bool restricts =
      restricts_domain(code) || (code == Opcode::kDivide && b.level > Level::kParametric);
  const bool restricted =
      level > Level::kParametric && (a.restricted || b.restricted || c.restricted || restricts);
  const Shape shape = level == Level::kVarying ? shape_of(code, left, right) : Shape::kConstant;
  return settled_if_zero(intern({code, left, right, third, 0, shape, level, restricted, value}));
}

Term Graph::simplified(Opcode code, Term left, Term right) {
  switch (code) {
    case Opcode::kAdd:
      if (left == kZero) return right;
      return right == kZero ? left : kNoTerm;
    case Opcode::kSubtract:
      if (left == kZero) return negate(right);
      return right == kZero ? left : kNoTerm;
    case Opcode::kMultiply:
    case Opcode::kGate:
      return simplified_product(code, left, right);
    case Opcode::kDivide:
      return right == kOne || left == kZero ? left : kNoTerm;
    case Opcode::kNegate:
      return nodes_[left].code == code ? nodes_[left].left : kNoTerm;
    case Opcode::kPower:
      return is_constant(right) ? constant_power(left, nodes_[right].number) : kNoTerm;
    default:
      return kNoTerm;
  }
}

Term Graph::simplified_product(Opcode code, Term left, Term right) {
  if (left == kZero || right == kZero) return kZero;
  if (left == kOne) return right;
  if (right == kOne) return left;
  const bool is_plain =
      code == Opcode::kGate && std::min(nodes_[left].level, nodes_[right].level) == Level::kNumber;
  return is_plain ? multiply(left, right) : kNoTerm;
}

Term Graph::constant_power(Term base, double exponent) {
  if (exponent == 0.5) return apply(Opcode::kSqrt, base);
  if (exponent != std::floor(exponent) || std::abs(exponent) > kLargestUnrolledPower) {
    return kNoTerm;
  }
  Term product = kOne;
  for (auto bits = static_cast<int>(std::abs(exponent)); bits > 0; bits /= 2) {
    if (bits % 2 == 1) product = multiply(product, base);
    if (bits > 1) base = multiply(base, base);
  }
  return exponent < 0 ? divide(kOne, product) : product;
}

Graph::Shape Graph::shape_of(Opcode code, Term left, Term right) const {
  const bool is_product = code == Opcode::kMultiply || code == Opcode::kGate;
  const bool keeps_lines = code == Opcode::kAdd || code == Opcode::kSubtract ||
                           code == Opcode::kNegate || (is_product && !varies(left)) ||
                           ((is_product || code == Opcode::kDivide) && !varies(right));
  return keeps_lines ? std::max(nodes_[left].shape, nodes_[right].shape) : Shape::kCurved;
}

Terms Graph::reachable(std::span<const Term> roots) {
  visited_.resize(nodes_.size());
  Terms found;
  const auto visit = [&](Term term) {
    if (!visited_[term]) found.push_back(term);
    visited_[term] = true;
  };
  std::ranges::for_each(roots, visit);
  for (std::size_t next = 0; next < found.size();) {
    const Node& node = nodes_[found[next++]];
    if (node.is_leaf()) continue;
    std::ranges::for_each(node.operands(), visit);
  }
  for (const Term term : found) visited_[term] = false;
  spend(found.size());
  std::ranges::sort(found);
  return found;
}

Terms Graph::rewrite(std::span<const Term> roots, const std::function<Term(Term)>& replace) {
  TermMap<Term> made;
  for (const Term term : reachable(roots)) {
    const Node node = nodes_[term];
    const Term result = node.is_leaf()
                            ? replace(term)
                            : apply(node.code, made[node.left], made[node.right], made[node.third]);
    made[term] = result;
  }
  Terms results;
  results.reserve(roots.size());
  for (const Term root : roots) results.push_back(made[root]);
  return results;
}

}  // namespace ddf
