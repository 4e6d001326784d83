#include "models/expression/parser.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <array>
#include <charconv>
#include <cmath>

#include "models/expression/laws.hpp"

namespace ddf {
namespace {

constexpr std::size_t kLongestName = 100;

class Parser {
 public:
  Parser(const Formula& formula, Graph& graph, Scope& scope, int depth)
      : formula_(formula), rest_(formula.text), graph_(graph), scope_(scope), depth_(depth) {}

  Term whole() {
    const Term term = comparison();
    if (!rest_.empty()) fail_expecting("an operator");
    return term;
  }

  Law law() {
    skip_spaces();
    const std::size_t start = offset();
    const std::string name(rest_.substr(0, std::min(name_length(rest_), kLongestName)));
    rest_.remove_prefix(name.size());
    if (name.empty() || !take("(")) formula_.reject(start, "expected a law, such as poisson(rate)");
    const std::vector<Term> terms = arguments();
    skip_spaces();
    if (!rest_.empty()) fail("a law stands alone; put any arithmetic inside its brackets");
    try {
      return {name, terms, graph_};
    } catch (const NameError& error) {
      formula_.reject(start, error.what());
    }
  }

 private:
  std::size_t offset() const { return formula_.text.size() - rest_.size(); }
  [[noreturn]] void fail(std::string_view complaint) const { formula_.reject(offset(), complaint); }

  [[noreturn]] void fail_expecting(std::string_view wanted) const {
    if (rest_.empty()) fail(fmt::format("expected {} at the end", wanted));
    const bool is_name = name_length(rest_) > 0;
    std::size_t length = std::clamp<std::size_t>(name_length(rest_), 1, kLongestName);
    while (length < rest_.size() && (rest_[length] & 0xC0) == 0x80) ++length;
    std::string_view advice;
    if (is_name || rest_.starts_with('(')) advice = "; a product needs its *";
    if (rest_.starts_with(',')) advice = "; decimals take a point";
    if (rest_.starts_with("²") || rest_.starts_with("³")) advice = "; write a power with ^";
    fail(fmt::format("expected {}, not '{}'{}", wanted, rest_.substr(0, length), advice));
  }

  void skip_spaces() {
    constexpr std::string_view kUnbreakable = "\u00A0";
    while (!rest_.empty()) {
      const char next = rest_.front();
      const bool is_plain = next == ' ' || next == '\t' || next == '\r' || next == '\n';
      if (!is_plain && !rest_.starts_with(kUnbreakable)) return;
      rest_.remove_prefix(is_plain ? 1 : kUnbreakable.size());
    }
  }

  bool take(std::string_view token) {
    skip_spaces();
    if (!rest_.starts_with(token)) return false;
    rest_.remove_prefix(token.size());
    return true;
  }
  // Formulas get pasted from papers.
  bool take_minus() { return take("-") || take("−"); }
  bool take_times() { return take("*") || take("·") || take("×"); }

  void close(std::string_view bracket) {
    if (!take(bracket)) fail_expecting(fmt::format("'{}'", bracket));
  }

  Term comparison() {
    const Term left = sum();
    const auto less = [&](Term a, Term b) { return graph_.apply(Opcode::kLess, a, b); };
    if (take("<=")) return graph_.subtract(Graph::kOne, less(sum(), left));
    if (take(">=")) return graph_.subtract(Graph::kOne, less(left, sum()));
    if (take("<")) return less(left, sum());
    if (take(">")) return less(sum(), left);
    return left;
  }

  Term sum() {
    for (Term term = product();;) {
      if (take("+")) {
        term = graph_.add(term, product());
      } else if (take_minus()) {
        term = graph_.subtract(term, product());
      } else {
        return term;
      }
    }
  }

  Term product() {
    for (Term term = signed_power();;) {
      if (take_times()) {
        term = graph_.multiply(term, signed_power());
      } else if (take("/")) {
        term = graph_.divide(term, signed_power());
      } else {
        return term;
      }
    }
  }

  /// Every recursion passes through here.
  Term signed_power() {
    if (++depth_ > kDeepestNesting) {
      fail(fmt::format("it is nested deeper than the limit of {} levels", kDeepestNesting));
    }
    Term term = Graph::kZero;
    if (take_minus()) {
      term = graph_.negate(signed_power());
    } else if (take("+")) {
      term = signed_power();
    } else {
      term = primary();
      if (take("^") || take("**"))
        term = call_function("pow", std::array{term, signed_power()}, graph_, scope_);
    }
    --depth_;
    return term;
  }

  Term primary() {
    if (take("(")) {
      const Term term = comparison();
      close(")");
      return term;
    }
    if (name_length(rest_) == 0) return number();
    const std::size_t start = offset();
    try {
      return named();
    } catch (const NameError& error) {
      formula_.reject(start, error.what());
    }
  }

  Term number() {
    double value = 0;
    const auto [end, error] = std::from_chars(rest_.data(), rest_.data() + rest_.size(), value);
    if (error == std::errc::result_out_of_range) fail("the number is out of range");
    if (error != std::errc()) fail_expecting("a number, a name or '('");
    rest_.remove_prefix(end - rest_.data());
    return graph_.constant(value);
  }

  Term named() {
    const std::string name(rest_.substr(0, name_length(rest_)));
    if (name.size() > kLongestName) throw NameError("a name has at most 100 letters");
    rest_.remove_prefix(name.size());
    if (take("[")) return scope_.element(name, index());
    if (name == "i" && open_indices_ > 0 && scope_.site() > 0)
      return graph_.constant(scope_.site());
    if (!take("(")) return scope_.value(name, depth_);
    return call_function(name, arguments(), graph_, scope_);
  }

  /// Reads a call's arguments, from after its opening bracket.
  std::vector<Term> arguments() {
    std::vector<Term> terms;
    if (take(")")) return terms;
    do {
      terms.push_back(comparison());
    } while (take(","));
    close(")");
    return terms;
  }

  int index() {
    ++open_indices_;
    const Term term = graph_.settled(comparison());
    --open_indices_;
    close("]");
    const double value = graph_[term].number;
    if (!graph_.is_constant(term) || value != std::floor(value) || std::abs(value) > 1e9) {
      throw NameError(
          "an index must be a whole number that does not depend on the state or the time");
    }
    return static_cast<int>(value);
  }

  const Formula& formula_;
  std::string_view rest_;
  Graph& graph_;
  Scope& scope_;
  int depth_;
  int open_indices_ = 0;
};

}  // namespace

Term parse(const Formula& formula, Graph& graph, Scope& scope, int depth) {
  graph.spend(1 + formula.text.size());
  return Parser(formula, graph, scope, depth).whole();
}

Law parse_law(const Formula& formula, Graph& graph, Scope& scope) {
  graph.spend(1 + formula.text.size());
  return Parser(formula, graph, scope, 0).law();
}

}  // namespace ddf
