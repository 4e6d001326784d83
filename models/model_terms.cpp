#include "models/model_terms.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <limits>
#include <numbers>
#include <optional>

#include "core/nearest.hpp"
#include "models/expression/functions.hpp"

namespace ddf {
namespace {

constexpr int kMostNormals = 1 << 16;

/// What a formula may read besides the state.
enum class Reads { kNothingElse, kOwnObservation, kRandomNumbers };

/// A user's names come before the built-in ones, so an epidemic may have a state `i`.
class ModelScope final : public Scope {
 public:
  ModelScope(const ModelText& text, Graph& graph) : text_(text), graph_(graph) {
    for (const std::string& name : text.state_names) inputs_.emplace(name, inputs_.size());
    for (int j = 0; j < text.observed(); ++j) {
      inputs_.emplace(text.observation_names[j], text.states() + j);
    }
    for (const FormulaList* list : {&text.drift, &text.diffusion, &text.sensors()}) {
      is_ring_ = is_ring_ || list->every > 0;
    }
  }

  ModelTerms parse_all() {
    check_definitions();
    ModelTerms terms{parse_list(text_.drift), parse_list(text_.diffusion),
                     parse_list(text_.function),
                     parse_list(text_.log_likelihood, Reads::kOwnObservation),
                     parse_list(text_.draw, Reads::kRandomNumbers)};
    terms.normals = normals_;
    terms.used_parameters = std::move(used_);
    return terms;
  }

  Term value(const std::string& name, int depth) override {
    if (const auto input = inputs_.find(name); input != inputs_.end()) {
      return graph_.input(input->second);
    }
    if (const auto number = text_.parameters.find(name); number != text_.parameters.end()) {
      used_.insert(name);
      return graph_.constant(number->second);
    }
    if (text_.definitions.contains(name)) {
      used_.insert(name);
      return definition(name, depth);
    }
    if (name == "i" && site_ > 0) return graph_.constant(site_);
    if (name == "x" && text_.states() == 1) return graph_.input(0);
    if (name == "y" && own_observation_) return graph_.input(*own_observation_);
    if (name == "pi" || name == "π") return graph_.constant(std::numbers::pi);
    if (name == "e") return graph_.constant(std::numbers::e);
    throw NameError(complaint_about(name));
  }

  int site() const override { return site_; }

  Term element(const std::string& name, int index) override {
    if (const auto list = text_.lists.find(name); list != text_.lists.end()) {
      used_.insert(name);
      return graph_.constant(list->second[position(name, index, std::ssize(list->second))]);
    }
    if (name == "x") return graph_.input(position(name, index, text_.states()));
    if (name == "y") return graph_.input(text_.states() + position(name, index, text_.observed()));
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
  /// Finds mistakes in those that nothing uses too. Taking term2 before term10 keeps a numbered
  /// chain of any length from nesting.
  void check_definitions() {
    std::vector<std::string> names;
    names.reserve(text_.definitions.size());
    for (const auto& entry : text_.definitions) names.push_back(entry.first);
    std::ranges::sort(names, [](const std::string& a, const std::string& b) {
      return a.size() != b.size() ? a.size() < b.size() : a < b;
    });
    move_to(is_ring_ ? 1 : 0);
    for (const std::string& name : names) definition(name, 0);
  }

  void move_to(int site) {
    if (site != site_) defined_.clear();
    site_ = site;
  }

  Term definition(const std::string& name, int depth) {
    const auto [entry, is_new] = defined_.try_emplace(name);
    if (is_new) entry->second = parse(text_.definitions.at(name), graph_, *this, depth);
    if (!entry->second) throw NameError(fmt::format("'{}' is defined in terms of itself", name));
    return *entry->second;
  }

  /// From zero. Around a ring the index wraps.
  int position(const std::string& name, int index, Index length) const {
    const int d = text_.states();
    if (site_ > 0 && length == d) return ((index - 1) % d + d) % d;
    if (index >= 1 && index <= length) return index - 1;
    throw NameError(
        fmt::format("there is no {}[{}]; its indices run from 1 to {}", name, index, length));
  }

  std::string complaint_about(const std::string& name) const {
    if (name == "t" || name == text_.time_name) {
      return "a formula cannot depend on the time; add a state whose drift is 1";
    }
    if (name == "x" || text_.lists.contains(name)) {
      return fmt::format("'{0}' is a list; write {0}[{1}]", name, site_ > 0 ? "i" : "1");
    }
    if (is_function(name)) return fmt::format("'{0}' is a function; write {0}(…)", name);
    std::vector<std::string> known = text_.state_names;
    for (const auto& entry : text_.parameters) known.push_back(entry.first);
    for (const auto& entry : text_.definitions) known.push_back(entry.first);
    if (own_observation_) known.push_back(name_of_input(*own_observation_));
    known.emplace_back("pi");
    return fmt::format("unknown name '{}'; did you mean '{}'?", name, nearest_name(name, known));
  }

  const std::string& name_of_input(int observation) const {
    return text_.observation_names[observation - text_.states()];
  }

  std::vector<Term> parse_list(const FormulaList& list, Reads reads = Reads::kNothingElse) {
    std::vector<Term> terms;
    for (int k = 0; k < list.size(text_.states()); ++k) {
      move_to(list.site(k));
      own_observation_.reset();
      if (reads == Reads::kOwnObservation) own_observation_ = text_.states() + k;
      terms.push_back(parse(list.formula(k), graph_, *this));
      const std::vector<Term> parts = graph_.reachable({&terms.back(), 1});
      graph_.spend(2 * parts.size());  // So that a model whose derivatives cannot fit stops here.
      for (const Term part : parts) check_leaf(graph_[part], list.formula(k), reads);
    }
    return terms;
  }

  void check_leaf(const Graph::Node& node, const Formula& formula, Reads reads) const {
    if (!(std::abs(node.number) <= std::numeric_limits<float>::max())) {
      formula.reject(0, std::isnan(node.number)
                            ? "a constant part of it has no value"
                            : "a constant part of it is infinite, or too large for a float");
    }
    if (node.code != Opcode::kInput || node.input() < text_.states()) return;
    if (node.input() >= text_.states() + text_.observed()) {
      if (reads != Reads::kRandomNumbers) formula.reject(0, "only observation.draw may be random");
    } else if (node.input() != own_observation_) {
      formula.reject(0, fmt::format("the observation '{}' may stand only in its own log-likelihood",
                                    name_of_input(node.input())));
    }
  }

  const ModelText& text_;
  Graph& graph_;
  std::map<std::string, int> inputs_;
  std::map<std::string, std::optional<Term>> defined_;  ///< At this site; empty while it is parsed.
  std::set<std::string> used_;
  bool is_ring_ = false;
  int site_ = 0;
  std::optional<int> own_observation_;
  int normals_ = 0;
};

}  // namespace

ModelTerms parse_model(const ModelText& text, Graph& graph) {
  return ModelScope(text, graph).parse_all();
}

}  // namespace ddf
