// Records the arithmetic on Symbols, and prints it as the formulas of a problem file.
#include <fmt/core.h>

#include <algorithm>
#include <cmath>
#include <unordered_map>

#include "api/internals.hpp"
#include "core/base/nearest.hpp"
#include "host/settings/problem_reader.hpp"

namespace ddf::api {

struct detail::Node {
  std::string text;  ///< A number or a variable, or else the name of an operator or a function.
  bool is_leaf = false;
  Symbols operands;
  int depth = 0;
};

using detail::Node;

Symbol Access::symbol_of(Node node) {
  Symbol symbol;
  symbol.node_ = std::make_shared<Node>(std::move(node));
  return symbol;
}

Symbol Access::element(const std::string& name, std::ptrdiff_t index) {
  return symbol_of({fmt::format("{}[{}]", name, index), true});
}

Symbol::Symbol(double constant) {
  if (!std::isfinite(constant)) throw InputError("a number in a traced model is not finite");
  node_ = std::make_shared<Node>(Node{fmt::format("{}", constant), true});
}

Symbol Symbol::named(const std::string& name) {
  if (name.empty() || name_length(name) != name.size())
    throw InputError(fmt::format("'{}' is not a name", name));
  return Access::symbol_of({name, true});
}

Symbol Symbol::apply(const char* name, std::vector<Symbol> operands) {
  // Nodes are printed and freed by recursion. This leaves room for a sum over the largest state.
  constexpr int kLongestChain = 5000;
  int depth = 0;
  for (const Symbol& operand : operands) depth = std::max(depth, Access::node(operand).depth + 1);
  if (depth > kLongestChain) {
    throw InputError(
        fmt::format("a traced formula is a chain of more than {} operations", kLongestChain));
  }
  return Access::symbol_of({name, false, std::move(operands), depth});
}

Symbols detail::variables(char letter, std::ptrdiff_t count) {
  if (count < 1 || count > kMostStates) {
    throw InputError(fmt::format("a model has from 1 to {} {}, not {}", kMostStates,
                                 letter == 'x' ? "states" : "observations", count));
  }
  Symbols symbols;
  for (std::ptrdiff_t i = 1; i <= count; ++i)
    symbols.push_back(Access::element(std::string(1, letter), i));
  return symbols;
}

namespace {

constexpr const char* kTracedOrigin = "the traced model";

/// How tightly the text of a node holds together.
enum class Binding { kComparison, kSum, kProduct, kSigned, kAtom };

Binding binding_of(const Node& node) {
  const char first = node.text.front();
  if (first == '-' && node.operands.size() < 2) return Binding::kSigned;
  if (first == '<' || first == '>') return Binding::kComparison;
  if (first == '+' || first == '-') return Binding::kSum;
  return first == '*' || first == '/' ? Binding::kProduct : Binding::kAtom;
}

/// Prints symbols as formulas. A term that is used twice becomes a definition. That keeps the text
/// linear in the work traced, and a random number one number.
class TracePrinter {
 public:
  explicit TracePrinter(const detail::Trace& trace) {
    for (const detail::Trace::Part& part : trace.parts) {
      for (const Symbols& row : part.rows) {
        if (part.key != "observation.law") {
          count_uses(row);
          continue;
        }
        // A law is printed in full even if two sensors share it, so only its arguments count.
        for (const Symbol& law : row) count_uses(Access::node(law).operands);
      }
    }
  }

  Value list(const Symbols& symbols) {
    Value::List items;
    for (const Symbol& symbol : symbols) {
      items.push_back({print(Access::node(symbol), Binding::kComparison, 0), kTracedOrigin});
    }
    return {std::move(items), kTracedOrigin};
  }

  const Document& definitions() const { return definitions_; }

 private:
  /// A deeper term becomes a definition, which keeps well within the parser's limit.
  static constexpr int kDeepestPrinted = 40;

  void count_uses(const Symbols& symbols) {
    for (const Symbol& symbol : symbols) {
      if (++uses_[&Access::node(symbol)] == 1) count_uses(Access::node(symbol).operands);
    }
  }

  /// Prints a node, in brackets if it binds less tightly than `least`.
  std::string print(const Node& node, Binding least, int nesting) {
    if (!node.is_leaf && (uses_[&node] > 1 || nesting > kDeepestPrinted)) return name_of(node);
    if (binding_of(node) >= least) return spell(node, nesting);
    return "(" + spell(node, nesting + 1) + ")";
  }

  std::string spell(const Node& node, int nesting) {
    if (node.is_leaf) return node.text;
    const Binding own = binding_of(node);
    if (own == Binding::kSigned)
      return "-" + print(Access::node(node.operands[0]), own, nesting + 1);
    if (own == Binding::kAtom) return spell_call(node, nesting);
    const auto tighter = static_cast<Binding>(static_cast<int>(own) + 1);
    std::string text =
        print(Access::node(node.operands[0]), own == Binding::kComparison ? tighter : own, nesting);
    text += " " + node.text + " ";
    text += print(Access::node(node.operands[1]), tighter, nesting);
    return text;
  }

  std::string spell_call(const Node& node, int nesting) {
    std::vector<std::string> arguments;
    arguments.reserve(node.operands.size());
    for (const Symbol& operand : node.operands) {
      arguments.push_back(print(Access::node(operand), Binding::kComparison, nesting + 1));
    }
    return node.text + "(" + join(arguments) + ")";
  }

  std::string name_of(const Node& node) {
    if (const auto known = names_.find(&node); known != names_.end()) return known->second;
    std::string text = spell(node, 0);
    if (names_.size() == kMostKeys / 2) {
      throw InputError(
          fmt::format("a traced model has at most {} terms that are used twice", kMostKeys / 2));
    }
    const std::string name = fmt::format("_{}", names_.size() + 1);
    definitions_.set({"definitions." + name, {std::move(text), kTracedOrigin}});
    return names_[&node] = name;
  }

  std::unordered_map<const Node*, int> uses_;
  std::unordered_map<const Node*, std::string> names_;
  Document definitions_;
};

}  // namespace

Document with_trace(Document document, const detail::Trace& trace) {
  TracePrinter printer(trace);
  Document traced;
  traced.set({"model.dimension", {std::int64_t{trace.states}, kTracedOrigin}});
  for (const auto& [key, rows, is_matrix] : trace.parts) {
    Value::List lists;
    for (const Symbols& row : rows) lists.push_back(printer.list(row));
    traced.set({key, is_matrix ? Value{lists, kTracedOrigin} : lists.front()});
  }
  traced.overlay(printer.definitions());
  for (const Entry& entry : traced.entries()) {
    const Entry* given = document.find(entry.key);
    if (given != nullptr) reject(entry.key, given->value, "the traced model gives this already");
  }
  document.overlay(traced);
  return document;
}

}  // namespace ddf::api
