// A compiled model: the programs for its motion and its sensors, with every derivative that a
// filter needs. Each program's first inputs are the d states.
#pragma once

#include <array>
#include <memory>
#include <mutex>
#include <set>
#include <span>
#include <string>
#include <utility>
#include <vector>
#include "core/algebra/sparse.hpp"
#include "models/expression/laws.hpp"
#include "models/model_text.hpp"
#include "models/step_program.hpp"
#include "models/traits.hpp"

namespace ddf {

/// The rows and columns of some entries of a matrix, in ascending order.
using Pattern = std::vector<std::pair<int, int>>;

/// A matrix that is a function of the state, given by its entries that are not always zero.
struct SparseProgram {
  Program values;
  Pattern places;

  SparseMatrix entries(std::span<const double> context, std::span<const double> x) const;
  Matrix dense(std::span<const double> context, std::span<const double> x, Index rows) const;
};

/// The formulas that have no value at some states, such as a root, kept to tell a user which of
/// them failed.
struct Restrictions {
  Program values;
  std::vector<std::string> descriptions;

  bool can_fail() const { return !descriptions.empty(); }
};

struct SensorLaw {
  LawKind kind;
  Program arguments;  ///< x → the law's arguments, with x in the user's coordinates.
};

/// In the comments x is the state, o the observations, L their likelihood and a = σσᵀ.
struct Formulas {
  ModelText text;
  ModelTraits traits;
  int states = 0, observed = 0;
  int normals = 0;  ///< How many normal numbers `draw` takes, rounded up to a multiple of four.
  std::set<std::string> used_parameters;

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

  // The rest run only on the host.
  Program drift;  ///< x → μ. For a map, the next state with its normal numbers at zero.
  SparseProgram drift_jacobian, observation_jacobian;
  SparseProgram diffusivity;  ///< x → a. For a map, the next state's covariance to first order.
  Program curves;             ///< x → μ, μ′, μ″, a, a′, a″, for a model with one state
  Program input_draw;         ///< normals → the inputs
  /// The terms that read the time or an input and that meet the state in some operation. A mixture
  /// filter learns from these, so their order is part of the format of its files.
  Program forcings;
  /// Context → the terms of the motion that may switch or change steeply in time.
  Code timing;
  /// x → numbers that change where the motion jumps, bends or may turn steeply in the state.
  Program branches;
  std::vector<SensorLaw> laws;  ///< One for each sensor, where ModelTraits::named_laws.
  Restrictions of_motion, of_sensors, of_draws;

  /// A substep of the scheme. It is compiled at its first use, which may come from any thread.
  const StepProgram& step(TimeScheme scheme) const;

 private:
  mutable std::array<std::once_flag, kTimeSchemes.size()> compiled_;
  mutable std::array<StepProgram, kTimeSchemes.size()> steps_;
};

/// Throws an InputError with the place of a mistake.
std::shared_ptr<const Formulas> compile_model(ModelText text);

}  // namespace ddf
