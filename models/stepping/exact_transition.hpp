// The exact law of a linear model's next state, whether its coefficients are constant, follow the
// time and the inputs, or belong to a map.
#pragma once

#include <array>
#include <cstddef>
#include <optional>
#include "models/input_path.hpp"
#include "models/linear_step.hpp"

namespace ddf {

class ExactTransition {
 public:
  /// The problem must outlive it.
  explicit ExactTransition(const Problem& problem) : problem_(problem) {}

  /// The step from one time to a later one. It is valid until the next call.
  const LinearStep& across(const InputPath& path, double from, double to);

 private:
  /// The drift's matrix, its constant part and the diffusivity, in the fields of a step.
  LinearStep coefficients(Context context) const;
  const LinearStep& of_map(const InputPath& path, double from, double to);
  /// An approximation that holds the coefficients still in each of so many pieces. In this and the
  /// next, `start` is the last break of the inputs.
  LinearStep frozen_in_pieces(const InputPath& path, double start, double from, double to,
                              int pieces) const;
  /// The step of coefficients that change smoothly, to ten digits.
  LinearStep varying(const InputPath& path, double start, double from, double to, int depth) const;

  /// The step of a model that reads neither the time nor an input.
  const LinearStep& of_duration(const InputPath& path, double from, double duration);

  struct Solved {
    std::optional<double> duration;
    LinearStep step;
  };

  const Problem& problem_;
  /// Far from zero, equal gaps round to two or three durations that take turns.
  std::array<Solved, 4> solved_;
  std::size_t oldest_ = 0;
  LinearStep step_;
  std::optional<int> applications_;  ///< How often `step_` applies the map.
};

}  // namespace ddf
