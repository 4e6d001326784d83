// A model's terms in the coordinates of its frame, with what several of its compilers need.
#pragma once

#include <functional>
#include <span>
#include <vector>
#include "models/compiler/model_terms.hpp"
#include "models/expression/derivatives.hpp"

namespace ddf {

/// For each row, its entries that are not always zero, by column.
using SparseTerms = std::vector<Gradient>;

class ModelGraph {
 public:
  /// The text must outlive it. Throws an InputError with the place of a mistake.
  explicit ModelGraph(const ModelText& model);

  const ModelText& text;
  const int d;
  Graph graph;
  ModelTerms terms;
  SparseTerms sigma;
  std::vector<double> periods;  ///< Of each sensor, or zero.

  /// How many entries the Context has. A program may be given more after them.
  int context_size() const;
  const std::vector<Term>& sensors() const {
    return terms.log_likelihood.empty() ? terms.function : terms.log_likelihood;
  }

  /// Derivatives in the first `inputs` inputs.
  SparseTerms jacobian(std::span<const Term> rows, int inputs);
  bool at_most(Graph::Shape shape, std::span<const Term> roots) const;
  /// Whether any part of the roots is such.
  bool any_part(std::span<const Term> roots,
                const std::function<bool(const Graph::Node&)>& is_such);
  Term wrap(Term difference, double period);
  /// h − o of a sensor, wrapped if it is an angle.
  Term residual(int sensor);
  /// Of a sensor whose likelihood or variance is a formula.
  Term log_likelihood(int sensor);

  struct Drawn {
    std::vector<Term> terms;
    int normals = 0;  ///< How many they read.
  };
  /// The roots with their normal numbers as consecutive inputs from `first`.
  Drawn with_normals_from(int first, std::span<const Term> roots);
  /// A map's next state, from the state and its normal numbers as the inputs after it.
  Drawn next_state();
  /// σ times the inputs from `first` on, with each channel that `takes` accepts.
  std::vector<Term> noise(int first, const std::function<bool(int)>& takes = {});
  int channels() const { return text.channels == 0 ? d : text.channels; }

 private:
  void find_periods();
  void move_into_frame();
};

}  // namespace ddf
