#include "models/compiler/model_terms.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <limits>
#include <map>
#include <numbers>
#include <optional>
#include <set>
#include <string_view>

#include "core/base/nearest.hpp"
#include "models/context.hpp"
#include "models/expression/algebra.hpp"

namespace ddf {
namespace {

constexpr int kMostNormals = 1 << 16;

/// What a formula may read besides parameters.
struct Reads {
  bool state = true, inputs = true, time = true;
  bool own_observation = false, random_numbers = false;
};

/// A likelihood in which 0 × log 0 is 0. The logarithm of a negative number still has no value.
/// That of an overflow is held finite, so that count × log(rate) − rate stays a likelihood of zero.
Term with_zero_log_zero(Graph& graph, Term root) {
  using enum Opcode;
  std::map<Term, Term> made;
  std::set<Term> logarithms;  // and all that is formed from them by the four rules
  const auto times_logarithm = [&](algebra::Expr factor, algebra::Expr logarithm) {
    return (gate(factor, min(logarithm, 1e30)) + min(abs(logarithm), 0)).term;
  };
  for (const Term term : graph.reachable({&root, 1})) {
    const Graph::Node node = graph[term];
    made[term] = term;
    if (node.is_fixed() || node.is_leaf()) continue;
    const bool in_left = logarithms.contains(node.left);
    const bool in_right = logarithms.contains(node.right);
    const bool is_rule = (node.code >= kAdd && node.code <= kDivide) || node.code == kNegate;
    if (node.code == kLog || node.code == kLog1p || (is_rule && (in_left || in_right)))
      logarithms.insert(term);
    const Term factor = in_right ? node.left : node.right;
    if (node.code == kMultiply && in_left != in_right &&
        graph[factor].level > Graph::Level::kParametric) {
      made[term] = times_logarithm({&graph, made[factor]},
                                   {&graph, made[in_right ? node.right : node.left]});
    } else {
      made[term] = graph.apply(node.code, made[node.left], made[node.right], made[node.third]);
    }
  }
  return made[root];
}

/// A user's names come before the built-in ones, so an epidemic may have a state `i`.
class ModelScope final : public Scope {
 public:
  ModelScope(const ModelText& text, Graph& graph) : text_(text), graph_(graph) {
    for (const std::string& name : text.state_names) inputs_.emplace(name, inputs_.size());
    for (int j = 0; j < text.observed(); ++j) {
      inputs_.emplace(text.observation_names[j], text.states() + j);
    }
    for (const std::string& name : text.input_names)
      entries_.emplace(name, kFirstInputEntry + entries_.size());
    for (const auto& entry : text.parameters)
      entries_.emplace(entry.first, kFirstInputEntry + entries_.size());
    for (const FormulaList* list : {&text.drift, &text.diffusion, &text.sensors()}) {
      for (int k = 0; k < std::ssize(list->formulas); ++k)
        has_sites_ = has_sites_ || list->site(k) > 0;
    }
  }

  ModelTerms parse_all() {
    check_definitions();
    ModelTerms terms{
        parse_list(text_.drift, {.random_numbers = text_.is_map}),
        parse_list(text_.diffusion),
        parse_list(text_.function),
        parse_list(text_.log_likelihood, {.own_observation = true}),
        parse_list(text_.draw, {.random_numbers = true}),
        parse_list(text_.variance),
        parse_list(text_.input_draw, {.state = false, .inputs = false, .random_numbers = true})};
    for (Term& term : terms.log_likelihood) term = with_zero_log_zero(graph_, term);
    parse_laws(terms);
    check_counted_lists();
    terms.normals = normals_;
    terms.used_parameters = std::move(used_);
    return terms;
  }

  double evaluate(const Formula& formula, int site, std::set<std::string>& used) {
    site_ = site;
    const Term term = parse_checked(formula, {.state = false, .inputs = false, .time = false});
    used.merge(used_);
    return graph_[term].value;
  }

  Term value(const std::string& name, int depth) override {
    if (const auto input = inputs_.find(name); input != inputs_.end()) {
      return graph_.input(input->second);
    }
    if (const auto number = text_.parameters.find(name); number != text_.parameters.end()) {
      used_.insert(name);
      return graph_.parameter(entries_.at(name), number->second);
    }
    if (const auto input = entries_.find(name); input != entries_.end())
      return graph_.timed(input->second);
    if (text_.definitions.contains(name)) {
      used_.insert(name);
      return definition(name, depth);
    }
    if (name == "i" && site_ > 0) return graph_.constant(site_);
    if (name == "x" && text_.states() == 1) return graph_.input(0);
    if (name == "y" && own_observation_) return graph_.input(*own_observation_);
    if (name == "t" || name == text_.time_name) return graph_.timed(kTimeEntry);
    if (name == "pi" || name == "π") return graph_.constant(std::numbers::pi);
    if (name == "e") return graph_.constant(std::numbers::e);
    throw NameError(complaint_about(name));
  }

  int site() const override { return site_; }

  Term element(const std::string& name, int index) override {
    if (const auto list = text_.lists.find(name); list != text_.lists.end()) {
      used_.insert(name);
      const int at = position(name, index, std::ssize(list->second));
      entries_read_[name] = std::max(entries_read_[name], at + 1);
      if (in_repeated_formula_) counted_lists_.insert(name);
      return graph_.constant(list->second[at]);
    }
    if (name == "x") return graph_.input(position(name, index, text_.states()));
    if (name == "y") return graph_.input(text_.states() + position(name, index, text_.observed()));
    // One number stands for a whole list.
    if (text_.parameters.contains(name)) return value(name, 0);
    std::vector<std::string> lists{"x"};
    for (const auto& list : text_.lists) lists.push_back(list.first);
    throw NameError(
        fmt::format("'{}' is not a list; did you mean '{}'?", name, nearest_name(name, lists)));
  }

  Term normal() override {
    if (normals_ == kMostNormals) {
      throw NameError(fmt::format("a model draws at most {} random numbers", kMostNormals));
    }
    return graph_.input(text_.states() + text_.observed() + normals_++);
  }

 private:
  /// Finds mistakes even in definitions that nothing uses. Taking term2 before term10 keeps a
  /// numbered chain of any length from nesting.
  void check_definitions() {
    std::vector<std::string> names;
    names.reserve(text_.definitions.size());
    for (const auto& entry : text_.definitions) names.push_back(entry.first);
    std::ranges::sort(names, [](const std::string& a, const std::string& b) {
      return a.size() != b.size() ? a.size() < b.size() : a < b;
    });
    site_ = has_sites_ ? 1 : 0;
    for (const std::string& name : names) definition(name, 0);
  }

  void move_to(int site) {
    if (site != site_ && !text_.is_map) defined_.clear();
    site_ = site;
  }

  /// A definition is one term at each site, so a draw in it is one number for all who read it
  /// there. In a map, one that is the same at all sites has one term for them all.
  Term definition(const std::string& name, int depth) {
    const auto [entry, is_new] =
        defined_.try_emplace({text_.is_map && is_sited(name) ? site_ : 0, name});
    if (is_new) entry->second = parse(text_.definitions.at(name), graph_, *this, depth);
    if (!entry->second) throw NameError(fmt::format("'{}' is defined in terms of itself", name));
    return *entry->second;
  }

  /// Whether a definition can differ from site to site: it names `i`, an element or another such.
  bool is_sited(const std::string& name, int depth = 0) {
    const auto [entry, is_new] = sited_.try_emplace(name, false);
    if (!is_new) return entry->second;
    bool sited = depth > kDeepestNesting;
    for (std::string_view rest = text_.definitions.at(name).text; !rest.empty() && !sited;) {
      const std::string word(rest.substr(0, std::max<std::size_t>(name_length(rest), 1)));
      sited = word == "i" || word == "[" ||
              (text_.definitions.contains(word) && is_sited(word, depth + 1));
      rest.remove_prefix(word.size());
    }
    return entry->second = sited;
  }

  /// A list that is longer than its count needs was written for another count, so which of its
  /// entries are meant is unknown.
  void check_counted_lists() const {
    for (const std::string& name : counted_lists_) {
      const Index length = std::ssize(text_.lists.at(name));
      if (entries_read_.at(name) == length) continue;
      throw InputError(fmt::format("parameters.{}: expected a list of length {}, not {}", name,
                                   entries_read_.at(name), length));
    }
  }

  /// The position in a list, from zero, of an index from one. Around a ring the index wraps.
  int position(const std::string& name, int index, Index length) const {
    const int d = text_.states();
    if (site_ > 0 && length == d) return ((index - 1) % d + d) % d;
    if (index >= 1 && index <= length) return index - 1;
    throw NameError(
        fmt::format("there is no {}[{}]; its indices run from 1 to {}", name, index, length));
  }

  std::string complaint_about(const std::string& name) const {
    if (name == "x" || text_.lists.contains(name)) {
      return fmt::format("'{0}' is a list; write {0}[{1}]", name, site_ > 0 ? "i" : "1");
    }
    if (is_function(name)) return fmt::format("'{0}' is a function; write {0}(…)", name);
    std::vector<std::string> known = text_.state_names;
    for (const auto& entry : entries_) known.push_back(entry.first);
    for (const auto& entry : text_.definitions) known.push_back(entry.first);
    if (own_observation_) known.push_back(name_of_input(*own_observation_));
    known.emplace_back("pi");
    return fmt::format("unknown name '{}'; did you mean '{}'?", name, nearest_name(name, known));
  }

  const std::string& name_of_input(int observation) const {
    return text_.observation_names[observation - text_.states()];
  }

  const std::string& name_of_entry(int index) const {
    return std::ranges::find(entries_, index, &std::map<std::string, int>::value_type::second)
        ->first;
  }

  Terms parse_list(const FormulaList& list, Reads reads = {}) {
    Terms terms;
    for (int k = 0; k < list.size(text_.states()); ++k) {
      move_to(list.site(k));
      in_repeated_formula_ = list.formula(k).site > 0;
      own_observation_.reset();
      if (reads.own_observation) own_observation_ = text_.states() + k;
      terms.push_back(parse_checked(list.formula(k), reads));
    }
    in_repeated_formula_ = false;
    return terms;
  }

  /// Laws that are all normal are Gaussian sensors, which every filter takes exactly.
  void parse_laws(ModelTerms& terms) {
    own_observation_.reset();
    std::vector<Law> laws;
    for (int k = 0; k < text_.law.size(text_.states()); ++k) {
      move_to(text_.law.site(k));
      const Law& law = laws.emplace_back(parse_law(text_.law.formula(k), graph_, *this));
      for (const Term argument : law.arguments()) checked(argument, text_.law.formula(k), {});
      terms.function.push_back(law.mean());
      terms.variance.push_back(law.variance());
    }
    if (std::ranges::count(laws, LawKind::kNormal, &Law::kind) == std::ssize(laws)) return;
    for (int k = 0; k < std::ssize(laws); ++k) {
      terms.log_likelihood.push_back(laws[k].log_density(graph_.input(text_.states() + k)));
      terms.draw.push_back(laws[k].draw(*this));
    }
    terms.laws = std::move(laws);
  }

  Term parse_checked(const Formula& formula, Reads reads) {
    return checked(parse(formula, graph_, *this), formula, reads);
  }

  Term checked(Term term, const Formula& formula, Reads reads) {
    const Terms parts = graph_.reachable({&term, 1});
    graph_.spend(2 * parts.size());  // So that a model whose derivatives cannot fit stops here.
    for (const Term part : parts) {
      const std::string complaint =
          fault_of(graph_[part], reads, part == term || graph_.is_constant(part));
      if (!complaint.empty()) formula.reject(0, complaint);
    }
    return term;
  }

  /// A part made of parameters may lack a value inside a branch that is not taken.
  std::string fault_of(const Graph::Node& node, Reads reads, bool needs_value) const {
    if (needs_value && !(std::abs(node.value) <= std::numeric_limits<float>::max())) {
      return std::isnan(node.value) ? "a constant part of it has no value"
                                    : "a constant part of it is infinite, or too large for a float";
    }
    if (node.code == Opcode::kUniform && node.is_timed()) {
      if (node.index() == kTimeEntry) return reads.time ? "" : "it cannot depend on the time";
      return reads.inputs
                 ? ""
                 : fmt::format("it cannot depend on the input '{}'", name_of_entry(node.index()));
    }
    if (node.code != Opcode::kInput) return "";
    if (node.index() < text_.states()) return reads.state ? "" : "it cannot depend on the state";
    if (node.index() >= text_.states() + text_.observed()) {
      return reads.random_numbers
                 ? ""
                 : "only observation.draw may be random, or inputs.draw or model.map";
    }
    if (node.index() == own_observation_) return "";
    return fmt::format("the observation '{}' may stand only in its own log-likelihood",
                       name_of_input(node.index()));
  }

  const ModelText& text_;
  Graph& graph_;
  std::map<std::string, int> inputs_;  ///< The states and the observations, as inputs of the graph.
  std::map<std::string, int>
      entries_;  ///< The inputs and the parameters, as entries of the Context.
  /// The term of each definition at each site. It is empty while the definition is being parsed.
  std::map<std::pair<int, std::string>, std::optional<Term>> defined_;
  std::map<std::string, bool> sited_;
  std::set<std::string> used_;
  std::map<std::string, int> entries_read_;  ///< For each list, the highest index that is read.
  std::set<std::string> counted_lists_;      ///< The lists that a repeated formula reads.
  bool in_repeated_formula_ = false;
  bool has_sites_ = false;
  int site_ = 0;
  std::optional<int> own_observation_;
  int normals_ = 0;
};

}  // namespace

ModelTerms parse_model(const ModelText& text, Graph& graph) {
  return ModelScope(text, graph).parse_all();
}

double evaluate_constant(const ModelText& text, const Formula& formula, int site,
                         std::set<std::string>& used) {
  Graph graph;
  return ModelScope(text, graph).evaluate(formula, site, used);
}

}  // namespace ddf
