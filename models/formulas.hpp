// A user's model as programs, with every derivative that a filter needs. Each program's first
// inputs are the d states.
#pragma once

#include <memory>
#include <set>
#include <utility>

#include "models/dynamics.hpp"
#include "models/expression/program.hpp"
#include "models/model_text.hpp"

namespace ddf {

/// A matrix by its entries that are not always zero.
struct SparseProgram {
  Program values;
  std::vector<std::pair<int, int>> places;
};

/// The formulas that have no value at some states, to tell a user which one failed.
struct Restrictions {
  Program values;
  std::vector<std::string> descriptions;
};

struct Formulas {
  int states = 0, observed = 0;
  int channels = 0;      ///< Brownian motions.
  int normals = 0;       ///< That `draw` takes, rounded up to whole draws of four.
  bool coupled = false;  ///< Whether a = σσᵀ has entries off its diagonal.
  bool gaussian = true;  ///< Otherwise h is zero, and the likelihood's own programs stand in.
  bool linear = false, linear_observation = false;
  int period = 0;
  std::vector<int> observed_sites;
  std::vector<std::string> state_names;
  std::set<std::string> used_parameters;

  Program step;              ///< (x, ΔW) → μ, σ ΔW
  Program coefficients;      ///< x → μ, div a, c, PathTerms::diffusion
  Program observe;           ///< x → h
  Program observe_backward;  ///< (x, v) → Dhᵀ v
  Program energy;            ///< (x, o) → −log L, over the observations that are not NaN
  Program energy_gradient;   ///< (x, o) → the same, and its gradient in x
  Program draw;              ///< (x, unused o, normals) → o; without outputs if none is given

  // For the host alone.
  Program drift;
  SparseProgram drift_jacobian, observation_jacobian, diffusivity;
  Program curves;  ///< In one dimension: μ, μ′, μ″, a, a′, a″.
  Restrictions of_motion, of_sensors, of_draws;

  /// Valid while this lives.
  Dynamics dynamics() const { return Interpreted{this, states, observed}; }
};

/// Throws an InputError with the place of a mistake.
std::shared_ptr<const Formulas> compile_model(const ModelText& text);

}  // namespace ddf
