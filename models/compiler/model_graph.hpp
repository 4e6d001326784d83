// A parsed model in the coordinates of its frame, with the operations on its terms that the
// compilers of its motion, its sensors and its time steps share.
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
  int channels = 0;             ///< The columns of σ; zero if all of it is zero.
  std::vector<double> periods;  ///< Each sensor's period, or zero.

  /// How many entries the Context has. A program may be given more after them.
  int context_size() const;
  const Terms& sensors() const {
    return terms.log_likelihood.empty() ? terms.function : terms.log_likelihood;
  }

  /// The derivatives of each row in the first `inputs` inputs.
  SparseTerms jacobian(std::span<const Term> rows, int inputs);
  /// Whether none of the roots is more curved than the shape.
  bool at_most(Graph::Shape shape, std::span<const Term> roots) const;
  /// Whether the roots or any term that they use satisfy the predicate.
  bool any_part(std::span<const Term> roots,
                const std::function<bool(const Graph::Node&)>& is_such);
  /// Brings a difference of angles to within half a period of zero. A period of zero leaves it.
  Term wrap(Term difference, double period);
  /// h − o of a sensor, wrapped if it is an angle.
  Term residual(int sensor);
  /// The log-likelihood of a sensor whose likelihood or variance is a formula.
  Term log_likelihood(int sensor);

  /// Σₖ row[k] · entry(k).
  Term dot(const Gradient& row, const std::function<Term(int)>& entry);
  Terms times(const SparseTerms& matrix, const Terms& vector);

  /// Standard normal numbers that no other term reads yet.
  Terms new_normals(int count);
  /// σ times the increments.
  Terms noise(const Terms& increments) { return times(sigma, increments); }
  /// A map's next state, with its noise.
  Terms next_state();

  struct Drawn {
    Terms terms;
    int normals = 0;  ///< How many normal numbers they read.
  };
  /// The roots with the normal numbers that they read as consecutive inputs from `first`.
  Drawn with_normals_from(int first, std::span<const Term> roots);

 private:
  void find_periods();
  void move_into_frame();
};

}  // namespace ddf
