// The observation function, the likelihood and the draws from it.
#include <algorithm>
#include <cmath>
#include <numbers>
#include <utility>
#include <vector>
#include "core/layout.hpp"
#include "models/compilers.hpp"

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
    list.add(model_.text.sensors(), model_.sensors());
    list.add(model_.text.variance, deviations(), ", which must not be negative,");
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
    if (!terms_.log_likelihood.empty()) traits.noise = SensorNoise::kCustom;
    if (std::ranges::max(model_.periods) > 0) traits.periods = model_.periods;
    traits.timed_sensors =
        model_.any_part(model_.sensors(), is_timed) || model_.any_part(terms_.variance, is_timed);
    traits.linear_sensors =
        !traits.needs_energy() && model_.at_most(Graph::Shape::kAffine, terms_.function);
    const auto reads_several = [](const Gradient& row) { return row.size() > 1; };
    traits.coupled_states =
        traits.coupled_states ||
        std::ranges::any_of(model_.jacobian(model_.sensors(), d_), reads_several);
  }

  std::vector<Term> function() const {
    std::vector<Term> rows = terms_.function;
    rows.resize(observed_, Graph::kZero);
    return rows;
  }

  void compile_function() {
    const SparseTerms slopes = model_.jacobian(function(), d_);
    std::vector<Term> pulled(d_, Graph::kZero);
    for (int j = 0; j < observed_; ++j) {
      for (const auto& [i, entry] : slopes[j])
        pulled[i] = graph_.add(pulled[i], graph_.multiply(entry, observation(j)));
    }
    formulas_.observe = compile(graph_, d_, function());
    formulas_.observe_backward = compile(graph_, d_ + observed_, pulled);
    formulas_.observation_jacobian = compile_sparse(model_, slopes);
  }

  void compile_residuals() {
    std::vector<Term> wrapped;
    residuals_ = function();
    for (int j = 0; j < observed_; ++j) {
      residuals_[j] =
          model_.wrap(graph_.subtract(residuals_[j], observation(j)), model_.periods[j]);
      wrapped.push_back(model_.wrap(graph_.input(j), model_.periods[j]));
    }
    formulas_.residual = compile(graph_, d_ + observed_, residuals_);
    formulas_.wrap = compile(graph_, observed_, wrapped);
  }

  std::vector<Term> deviations() {
    std::vector<Term> roots = terms_.variance;
    for (Term& root : roots) root = graph_.apply(Opcode::kSqrt, root);
    return roots;
  }

  /// A variance of zero gives a likelihood of zero, not NaN: the state is merely ruled out.
  void spell_gaussian(std::vector<Term>& log_likelihood, std::vector<Term>& draw) {
    const std::vector<Term> roots = deviations();
    for (int j = 0; j < observed_; ++j) {
      const Term sd = graph_.apply(Opcode::kMax, roots[j], graph_.constant(1e-30));
      const Term z = graph_.divide(residuals_[j], sd);
      const Term log_width =
          graph_.apply(Opcode::kLog, graph_.scale(std::sqrt(2 * std::numbers::pi), sd));
      log_likelihood.push_back(
          graph_.subtract(graph_.scale(-0.5, graph_.multiply(z, z)), log_width));
      const Term normal = graph_.input(d_ + observed_ + terms_.normals + j);
      draw.push_back(graph_.add(terms_.function[j], graph_.multiply(roots[j], normal)));
    }
  }

  void compile_likelihood() {
    std::vector<Term> log_likelihood = terms_.log_likelihood;
    std::vector<Term> draw = terms_.draw;
    if (log_likelihood.empty()) spell_gaussian(log_likelihood, draw);
    Term energy = Graph::kZero;
    for (int j = 0; j < observed_; ++j) {
      const Term present = graph_.apply(Opcode::kIsPresent, observation(j));
      energy = graph_.subtract(energy, graph_.gate(present, log_likelihood[j]));
    }
    std::vector<Term> outputs{energy};
    formulas_.energy = compile(graph_, d_ + observed_, outputs);
    const Gradient gradient = differentiate(graph_, energy, d_);
    for (int i = 0; i < d_; ++i) outputs.push_back(partial(gradient, i));
    formulas_.energy_gradient = compile(graph_, d_ + observed_, outputs);
    compile_draw(draw);
  }

  void compile_draw(const std::vector<Term>& draw) {
    // Seeded results of earlier releases depend on the numbers that their draws had.
    const bool keeps_numbers = !model_.text.is_map && !terms_.draw.empty();
    const auto [drawn, normals] = keeps_numbers ? ModelGraph::Drawn{draw, terms_.normals}
                                                : model_.with_normals_from(d_ + observed_, draw);
    formulas_.normals = static_cast<int>(round_up(normals, 4));
    const int inputs = d_ + observed_ + formulas_.normals;
    formulas_.draw = compile(graph_, inputs, drawn);
    RestrictionList list(model_);
    list.add(terms_.draw.empty() ? model_.text.variance : model_.text.draw, drawn);
    formulas_.of_draws = std::move(list).compiled(inputs);
  }

  ModelGraph& model_;
  Graph& graph_;
  const ModelTerms& terms_;
  Formulas& formulas_;
  int d_, observed_;
  std::vector<Term> residuals_;
};

}  // namespace

void compile_sensors(ModelGraph& model, Formulas& formulas) {
  SensorCompiler(model, formulas).compile_all();
}

}  // namespace ddf
