// The pieces from which a scheme forms its substep, as terms of the model's graph.
#pragma once

#include <vector>
#include "models/compiler/model_graph.hpp"
#include "models/schemes/scheme.hpp"

namespace ddf {

/// The time within a substep at which the model's time and inputs are read.
enum class Stage { kStart, kMiddle, kEnd };

class StepBuilder {
 public:
  /// The text must outlive it.
  explicit StepBuilder(const ModelText& text);

  ModelGraph model;
  Terms x;  ///< The state at the start of the substep.

  /// That share of the step h.
  Term h(double share = 1) { return model.graph.scale(share, step_); }
  /// The next of the numbers that StepProgram::constants gives.
  Term next_constant() { return model.graph.timed(next_constant_++); }

  /// from + factor · direction.
  Terms add(Terms from, Term factor, const Terms& direction);
  Terms add(const Terms& a, const Terms& b) { return add(a, Graph::kOne, b); }

  Terms drift(const Terms& state, Stage stage) { return at(model.terms.drift, state, stage); }
  /// σ ΔW, with new increments ΔW at each call.
  Terms noise(const Terms& state, Stage stage) {
    return at(model.noise(model.new_normals(model.channels)), state, stage);
  }
  /// The state after half a step of the noise alone, with which a split step begins and ends.
  Terms half_noise(const Terms& state, Stage stage);
  /// The classical Runge–Kutta rule for the drift. Its first two stages set out from `early`, and
  /// the other two and the result from `late`.
  Terms runge_kutta(const Terms& early, const Terms& late);

  /// The program that gives this next state. It draws only the increments that the state reads.
  StepProgram finish(const Terms& next);
  /// The program in Euler's form, with this drift and the model's noise.
  StepProgram finish_as_euler(Terms drift);

 private:
  /// The model's terms at another state and stage.
  Terms at(const Terms& terms, const Terms& state, Stage stage);

  int signals_;  ///< The time and the inputs, counted together.
  Term step_;
  int next_constant_;
};

}  // namespace ddf
