// A model as programs, with every derivative that a filter needs. Each program's first inputs are
// the d states.
#pragma once

#include <array>
#include <memory>
#include <mutex>
#include <set>
#include <span>
#include <string>
#include <vector>
#include "core/algebra/matrix.hpp"
#include "models/dynamics.hpp"
#include "models/expression/laws.hpp"
#include "models/model_text.hpp"
#include "models/step_program.hpp"
#include "models/traits.hpp"

namespace ddf {

/// A matrix by its entries that are not always zero.
struct SparseProgram {
  Program values;
  Pattern places;

  Matrix operator()(std::span<const double> context, std::span<const double> x, Index rows,
                    Index columns) const;
};

/// The formulas that have no value at some states, to tell a user which one failed.
struct Restrictions {
  Program values;
  std::vector<std::string> descriptions;
};

struct SensorLaw {
  LawKind kind;
  Program arguments;  ///< From the state in the user's coordinates.
};

struct Formulas {
  ModelText text;
  ModelTraits traits;
  int states = 0, observed = 0;
  int normals = 0;  ///< That `draw` takes, rounded up to whole draws of four.
  std::set<std::string> used_parameters;
  /// Those that shape the programs, as a zero, an index or a whole power does. Any other parameter
  /// can change without compiling anew.
  std::set<std::string> folded_parameters;

  Program coefficients;      ///< x → μ, div a, c, PathTerms::diffusion
  Program observe;           ///< x → h
  Program observe_backward;  ///< (x, v) → Dhᵀ v
  Program residual;          ///< (x, o) → h − o, with angles wrapped
  Program wrap;              ///< o → o, with angles wrapped
  Program variance;          ///< x → the diagonal of R, where formulas give it
  // These three exist where ModelTraits::needs_energy.
  Program energy;           ///< (x, o) → −log L, over the observations that are not NaN
  Program energy_gradient;  ///< (x, o) → the same, and its gradient in x
  Program draw;             ///< (x, unused o, normals) → o; without outputs if none is given

  // For the host alone.
  Program drift;  ///< Of a map: the next state with its normal numbers at zero.
  SparseProgram drift_jacobian, observation_jacobian;
  SparseProgram
      diffusivity;     ///< a = σσᵀ. Of a map: the covariance of the next state, to first order.
  Program curves;      ///< In one dimension: μ, μ′, μ″, a, a′, a″.
  Program input_draw;  ///< normals → the inputs
  /// All that the model makes of the time and the inputs before it meets the state. A mixture
  /// filter learns from these, so their order is part of the format of its files.
  Program forcings;
  /// Context → the parts of the motion that read the time or an input but not the state.
  Code timing;
  /// x → numbers that change where the motion jumps, bends or may turn steeply in the state.
  Program branches;
  std::vector<SensorLaw> laws;  ///< Where ModelTraits::named_laws.
  Restrictions of_motion, of_sensors, of_draws;

  /// Compiled at its first use, from any thread.
  const StepProgram& step(TimeScheme scheme) const;

  /// Valid while this lives.
  Dynamics dynamics() const { return Interpreted{this, states, observed}; }

 private:
  mutable std::array<std::once_flag, kTimeSchemes> compiled_;
  mutable std::array<StepProgram, kTimeSchemes> steps_;
};

/// Throws an InputError with the place of a mistake.
std::shared_ptr<const Formulas> compile_model(ModelText text);

}  // namespace ddf
