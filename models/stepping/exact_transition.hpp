#pragma once

#include <array>
#include <cstddef>
#include <optional>
#include "models/input_path.hpp"
#include "models/stepping/linear_step.hpp"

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
  const LinearStep& of_map(const InputPath& path, double from, double to);
  LinearStep frozen_in_pieces(const InputPath& path, double start, double from, double to,
                              int pieces) const;
  LinearStep varying(const InputPath& path, double start, double from, double to, int depth) const;

  /// Of a model that reads neither the time nor an input.
  const LinearStep& lasting(const InputPath& path, double from, double duration);

  struct Solved {
    std::optional<double> duration;
    LinearStep step;
  };

  const Problem& problem_;
  /// Far from zero, equal gaps round to two or three durations that take turns.
  std::array<Solved, 4> solved_;
  std::size_t oldest_ = 0;
  LinearStep step_;
  std::optional<int> applications_;  ///< Of the map, in `step_`.
};

}  // namespace ddf
