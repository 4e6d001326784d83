// Compiles the observation function, the likelihood and the draws from it, and finds their traits.
#include <algorithm>
#include <utility>
#include <vector>
#include "core/base/layout.hpp"
#include "models/compiler/compilers.hpp"

namespace ddf {
namespace {

class SensorCompiler {
 public:
  SensorCompiler(ModelGraph& model, Formulas& formulas)
      : model_(model),
        graph_(model.graph),
        terms_(model.terms),
        formulas_(formulas),
        d_(model.d),
        observed_(model.text.observed()) {}

  void compile_all() {
    describe(formulas_.traits);
    compile_function();
    compile_residuals();
    formulas_.variance = compile(graph_, d_, terms_.variance);
    if (formulas_.traits.needs_energy()) compile_likelihood();
    RestrictionList list(model_);
    list.add(model_.text.sensors(),
             terms_.log_likelihood.empty() ? terms_.function : likelihoods());
    if (!model_.text.variance.formulas.empty())
      list.add(model_.text.variance, deviations(), ", which must not be negative,");
    if (!model_.text.law.formulas.empty() && terms_.laws.empty())
      list.add(model_.text.law, terms_.variance);
    formulas_.of_sensors = std::move(list).compiled(d_ + observed_);
  }

 private:
  Term observation(int j) { return graph_.input(d_ + j); }

  void describe(ModelTraits& traits) {
    if (!terms_.variance.empty()) {
      traits.noise = model_.at_most(Graph::Shape::kConstant, terms_.variance)
                         ? SensorNoise::kTimed
                         : SensorNoise::kOfState;
    }
    traits.named_laws = !terms_.laws.empty();
    if (!terms_.log_likelihood.empty())
      traits.noise = traits.named_laws ? SensorNoise::kOfState : SensorNoise::kCustom;
    for (const Law& law : terms_.laws) {
      const Graph::Node last = graph_[law.arguments().back()];
      if (law.kind() == LawKind::kStudent && last.is_fixed() && last.value <= 2)
        traits.infinite_variance = true;
    }
    if (std::ranges::max(model_.periods) > 0) traits.periods = model_.periods;
    traits.timed_sensors = model_.any_part(model_.sensors(), &Graph::Node::is_timed) ||
                           model_.any_part(terms_.variance, &Graph::Node::is_timed);
    traits.linear_sensors =
        !traits.needs_energy() && model_.at_most(Graph::Shape::kAffine, terms_.function);
    const auto reads_several = [](const Gradient& row) { return row.size() > 1; };
    traits.coupled_states =
        traits.coupled_states ||
        std::ranges::any_of(model_.jacobian(model_.sensors(), d_), reads_several);
  }

  Terms function() const {
    Terms rows = terms_.function;
    rows.resize(observed_, Graph::kZero);
    return rows;
  }

  void compile_function() {
    const SparseTerms slopes = model_.jacobian(function(), d_);
    Terms pulled(d_, Graph::kZero);
    for (int j = 0; j < observed_; ++j) {
      for (const auto& [i, entry] : slopes[j])
        pulled[i] = graph_.add(pulled[i], graph_.multiply(entry, observation(j)));
    }
    formulas_.observe = compile(graph_, d_, function());
    formulas_.observe_backward = compile(graph_, d_ + observed_, pulled);
    formulas_.observation_jacobian = compile_sparse(model_, slopes);
  }

  void compile_residuals() {
    Terms residuals;
    Terms wrapped;
    for (int j = 0; j < observed_; ++j) {
      residuals.push_back(model_.residual(j));
      wrapped.push_back(model_.wrap(graph_.input(j), model_.periods[j]));
    }
    formulas_.residual = compile(graph_, d_ + observed_, residuals);
    formulas_.wrap = compile(graph_, observed_, wrapped);
  }

  Terms deviations() {
    Terms roots = terms_.variance;
    for (Term& root : roots) root = graph_.apply(Opcode::kSqrt, root);
    return roots;
  }

  Terms gaussian_draws() {
    Terms draws = deviations();
    const Terms normals = model_.new_normals(observed_);
    for (int j = 0; j < observed_; ++j)
      draws[j] = graph_.add(terms_.function[j], graph_.multiply(draws[j], normals[j]));
    return draws;
  }

  /// Each sensor's log-likelihood, which is zero where its observation is missing.
  Terms likelihoods() {
    Terms terms(observed_);
    for (int j = 0; j < observed_; ++j) {
      terms[j] =
          graph_.gate(graph_.apply(Opcode::kIsPresent, observation(j)), model_.log_likelihood(j));
    }
    return terms;
  }

  void compile_likelihood() {
    Term energy = Graph::kZero;
    for (const Term term : likelihoods()) energy = graph_.subtract(energy, term);
    for (const Law& law : terms_.laws)
      formulas_.laws.push_back({law.kind(), compile(graph_, d_, law.arguments())});
    Terms outputs{energy};
    formulas_.energy = compile(graph_, d_ + observed_, outputs);
    const Gradient gradient = differentiate(graph_, energy, d_);
    for (int i = 0; i < d_; ++i) outputs.push_back(partial(gradient, i));
    formulas_.energy_gradient = compile(graph_, d_ + observed_, outputs);
    compile_draw(terms_.log_likelihood.empty() ? gaussian_draws() : terms_.draw);
  }

  void compile_draw(const Terms& draw) {
    const auto [drawn, normals] = model_.with_normals_from(d_ + observed_, draw);
    formulas_.normals = static_cast<int>(round_up(normals, 4));
    const int inputs = d_ + observed_ + formulas_.normals;
    formulas_.draw = compile(graph_, inputs, drawn);
    RestrictionList list(model_);
    const FormulaList& written = terms_.draw.empty() ? model_.text.variance : model_.text.draw;
    list.add(written.formulas.empty() ? model_.text.law : written, drawn);
    formulas_.of_draws = std::move(list).compiled(inputs);
  }

  ModelGraph& model_;
  Graph& graph_;
  const ModelTerms& terms_;
  Formulas& formulas_;
  int d_, observed_;
};

}  // namespace

void compile_sensors(ModelGraph& model, Formulas& formulas) {
  SensorCompiler(model, formulas).compile_all();
}

}  // namespace ddf
