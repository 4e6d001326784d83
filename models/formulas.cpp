#include "models/formulas.hpp"

#include <fmt/core.h>

#include <algorithm>

#include "core/layout.hpp"
#include "models/expression/derivatives.hpp"
#include "models/model_terms.hpp"

namespace ddf {
namespace {

/// For each row, its entries that are not always zero, by column.
using SparseTerms = std::vector<Gradient>;

class ModelCompiler {
 public:
  explicit ModelCompiler(const ModelText& text)
      : text_(text), d_(text.states()), terms_(parse_model(text, graph_)), sigma_(d_) {
    for (int k = 0; k < std::ssize(terms_.diffusion); ++k) {
      const auto [row, column] = text.channels == 0 ? std::div_t{k, k} : std::div(k, text.channels);
      if (terms_.diffusion[k] != Graph::kZero) sigma_[row][column] = terms_.diffusion[k];
    }
  }

  Formulas compile_all() && {
    model_.states = d_;
    model_.observed = text_.observed();
    model_.channels = text_.channels == 0 ? d_ : text_.channels;
    model_.normals = static_cast<int>(round_up(terms_.normals, 4));
    model_.gaussian = terms_.log_likelihood.empty();
    model_.state_names = text_.state_names;
    model_.used_parameters = terms_.used_parameters;
    model_.linear_observation = model_.gaussian && at_most(Graph::Shape::kAffine, terms_.function);
    model_.linear = model_.linear_observation && at_most(Graph::Shape::kAffine, terms_.drift) &&
                    at_most(Graph::Shape::kConstant, terms_.diffusion);
    find_ring();
    compile_restrictions();
    compile_step();
    compile_coefficients();
    compile_function();
    if (!model_.gaussian) compile_likelihood();
    return std::move(model_);
  }

 private:
  bool at_most(Graph::Shape shape, const std::vector<Term>& terms) const {
    return std::ranges::all_of(terms, [&](Term term) { return graph_[term].shape <= shape; });
  }

  const std::vector<Term>& sensor_terms() const {
    return model_.gaussian ? terms_.function : terms_.log_likelihood;
  }

  /// Formulas that are written once can still differ from site to site, as with a list of forcings.
  void find_ring() {
    const FormulaList& sensors = text_.sensors();
    const int every = sensors.every;
    if (every == 0) return;
    for (int j = 0; j < model_.observed; ++j) model_.observed_sites.push_back(sensors.site(j) - 1);
    if (d_ % every != 0 || text_.channels != 0) return;
    const int per_cell = static_cast<int>(sensors.formulas.size());
    const std::vector<Term> turned = turn_ring(every, per_cell);
    const auto repeats = [&](const std::vector<Term>& terms, std::size_t shift) {
      for (std::size_t k = 0; k < terms.size(); ++k) {
        if (turned[terms[k]] != terms[(k + shift) % terms.size()]) return false;
      }
      return true;
    };
    if (repeats(terms_.drift, every) && repeats(terms_.diffusion, every) &&
        repeats(sensor_terms(), per_cell)) {
      model_.period = every;
    }
  }

  /// What each term becomes when the states and the observations move on by one cell.
  std::vector<Term> turn_ring(int sites, int observations) {
    std::vector<Term> turned(graph_.size());
    for (Term term = 0; term < std::ssize(turned); ++term) {
      const Graph::Node node = graph_[term];
      if (node.code == Opcode::kInput) {
        const int k = node.input();
        turned[term] = graph_.input(k < d_ ? (k + sites) % d_
                                           : d_ + (k - d_ + observations) % model_.observed);
      } else {
        turned[term] =
            node.is_leaf() ? term : graph_.apply(node.code, turned[node.left], turned[node.right]);
      }
    }
    return turned;
  }

  void compile_restrictions() {
    std::vector<Term> restricted;
    const auto add = [&](Restrictions& to, const FormulaList& list,
                         const std::vector<Term>& terms) {
      for (int k = 0; k < std::ssize(terms); ++k) {
        if (!graph_[terms[k]].restricted) continue;
        restricted.push_back(terms[k]);
        const bool has_site = list.every > 0 && d_ > 1;
        to.descriptions.push_back(list.formula(k).describe() +
                                  (has_site ? fmt::format(" with i = {}", list.site(k)) : ""));
      }
    };
    const auto finish = [&](Restrictions& restrictions) {
      restrictions.values =
          compile(graph_, d_ + model_.observed + model_.normals, std::exchange(restricted, {}));
    };
    add(model_.of_motion, text_.drift, terms_.drift);
    add(model_.of_motion, text_.diffusion, terms_.diffusion);
    finish(model_.of_motion);
    add(model_.of_sensors, text_.sensors(), sensor_terms());
    finish(model_.of_sensors);
    add(model_.of_draws, text_.draw, terms_.draw);
    finish(model_.of_draws);
  }

  void compile_step() {
    std::vector<Term> outputs = terms_.drift;
    for (const Gradient& row : sigma_) {
      Term noise = Graph::kZero;
      for (const auto& [channel, entry] : row) {
        noise = graph_.add(noise, graph_.multiply(entry, graph_.input(d_ + channel)));
      }
      outputs.push_back(noise);
    }
    model_.step = compile(graph_, d_ + model_.channels, outputs);
    model_.drift = compile(graph_, d_, terms_.drift);
  }

  /// Roots are undone, since the second derivative of √x √x is a difference of two poles.
  Term square(Term term, int depth = 0) {
    const Graph::Node node = graph_[term];
    if (node.code == Opcode::kSqrt) return node.left;
    if (node.restricted && depth < 4) {
      if (node.code == Opcode::kNegate) return square(node.left, depth + 1);
      if (node.code == Opcode::kMultiply || node.code == Opcode::kDivide) {
        const Term left = square(node.left, depth + 1);
        return graph_.apply(node.code, left, square(node.right, depth + 1));
      }
    }
    return graph_.multiply(term, term);
  }

  Term product_of_rows(int i, int j) {
    Term sum = Graph::kZero;
    for (const auto& [channel, entry] : sigma_[i]) {
      sum = graph_.add(
          sum, i == j ? square(entry) : graph_.multiply(entry, partial(sigma_[j], channel)));
    }
    return sum;
  }

  SparseTerms diffusivity() {
    SparseTerms a(d_);
    for (int i = 0; i < d_; ++i) {
      for (int j = text_.channels == 0 ? i : 0; j <= i; ++j) {
        const Term entry = product_of_rows(i, j);
        if (entry == Graph::kZero) continue;
        a[i][j] = a[j][i] = entry;
        model_.coupled = model_.coupled || i != j;
      }
    }
    return a;
  }

  Term slope(Term term, int state) { return partial(differentiate(graph_, term, d_), state); }

  void compile_coefficients() {
    const SparseTerms a = diffusivity();
    const SparseTerms drift_slopes = jacobian(terms_.drift);
    std::vector<Term> outputs = terms_.drift;
    Term potential = Graph::kZero;
    for (int j = 0; j < d_; ++j) {
      Term divergence = Graph::kZero;
      for (const auto& [i, entry] : a[j]) divergence = graph_.add(divergence, slope(entry, i));
      outputs.push_back(divergence);
      const Term curvature = graph_.scale(0.5, slope(divergence, j));
      potential = graph_.add(potential, graph_.subtract(curvature, partial(drift_slopes[j], j)));
    }
    outputs.push_back(potential);
    for (int i = 0; i < d_; ++i) {
      if (model_.coupled) {
        for (int j = 0; j < d_; ++j) outputs.push_back(partial(a[i], j));
      } else {
        outputs.push_back(text_.channels == 0 ? terms_.diffusion[i]
                                              : graph_.apply(Opcode::kSqrt, partial(a[i], i)));
      }
    }
    model_.coefficients = compile(graph_, d_, outputs);
    model_.drift_jacobian = compile_sparse(drift_slopes);
    model_.diffusivity = compile_sparse(a);
    if (d_ == 1) compile_curves({terms_.drift[0], partial(a[0], 0)});
  }

  void compile_curves(const std::vector<Term>& functions) {
    std::vector<Term> outputs;
    for (const Term function : functions) {
      const Term first = slope(function, 0);
      append(outputs, std::vector{function, first, slope(first, 0)});
    }
    model_.curves = compile(graph_, 1, outputs);
  }

  void compile_function() {
    std::vector<Term> function = terms_.function;
    function.resize(model_.observed, Graph::kZero);
    const SparseTerms slopes = jacobian(function);
    std::vector<Term> pulled(d_, Graph::kZero);
    for (int j = 0; j < model_.observed; ++j) {
      for (const auto& [i, entry] : slopes[j]) {
        pulled[i] = graph_.add(pulled[i], graph_.multiply(entry, graph_.input(d_ + j)));
      }
    }
    model_.observe = compile(graph_, d_, function);
    model_.observe_backward = compile(graph_, d_ + model_.observed, pulled);
    model_.observation_jacobian = compile_sparse(slopes);
  }

  void compile_likelihood() {
    const int inputs = d_ + model_.observed;
    Term energy = Graph::kZero;
    for (int j = 0; j < model_.observed; ++j) {
      const Term present = graph_.apply(Opcode::kIsPresent, graph_.input(d_ + j));
      energy = graph_.subtract(energy, graph_.gate(present, terms_.log_likelihood[j]));
    }
    std::vector<Term> outputs{energy};
    model_.energy = compile(graph_, inputs, outputs);
    const Gradient gradient = differentiate(graph_, energy, d_);
    for (int i = 0; i < d_; ++i) outputs.push_back(partial(gradient, i));
    model_.energy_gradient = compile(graph_, inputs, outputs);
    model_.draw = compile(graph_, inputs + model_.normals, terms_.draw);
  }

  SparseTerms jacobian(const std::vector<Term>& terms) {
    SparseTerms rows;
    for (const Term term : terms) {
      rows.push_back(differentiate(graph_, term, d_));
      graph_.spend(4 * rows.back().size());  // Entries take memory even where they share a term.
    }
    return rows;
  }

  SparseProgram compile_sparse(const SparseTerms& rows) {
    SparseProgram result;
    std::vector<Term> entries;
    for (int i = 0; i < std::ssize(rows); ++i) {
      for (const auto& [j, entry] : rows[i]) {
        result.places.emplace_back(i, j);
        entries.push_back(entry);
      }
    }
    result.values = compile(graph_, d_, entries);
    return result;
  }

  const ModelText& text_;
  int d_;
  Graph graph_;
  ModelTerms terms_;
  SparseTerms sigma_;
  Formulas model_;
};

}  // namespace

std::shared_ptr<const Formulas> compile_model(const ModelText& text) {
  return std::make_shared<const Formulas>(ModelCompiler(text).compile_all());
}

}  // namespace ddf
