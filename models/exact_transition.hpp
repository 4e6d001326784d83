#pragma once

#include <optional>
#include "models/input_path.hpp"
#include "models/linear_step.hpp"

namespace ddf {

/// The exact law of a linear model's next state, whether its coefficients are constant, follow the
/// time and the inputs, or belong to a map.
class ExactTransition {
 public:
  /// The problem must outlive it.
  explicit ExactTransition(const Problem& problem) : problem_(problem) {}

  /// Valid until the next call.
  const LinearStep& across(const InputPath& path, double from, double to);

 private:
  /// The drift's matrix, its constant part and the diffusivity, in the fields of a step.
  LinearStep coefficients(Context context) const;
  LinearStep of_map(const InputPath& path, double from, double to) const;
  LinearStep frozen_in_pieces(const InputPath& path, double start, double from, double to,
                              int pieces) const;
  LinearStep varying(const InputPath& path, double start, double from, double to, int depth) const;

  const Problem& problem_;
  std::optional<double> duration_;  ///< Of `step_`, where that serves again.
  LinearStep step_;
};

}  // namespace ddf
