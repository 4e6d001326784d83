// The only operations that know the model. d is the state's dimension.
#pragma once

#include <limits>
#include <string_view>

#include "backend/arguments.hpp"
#include "models/drivers.hpp"
#include "models/dynamics.hpp"

namespace ddf {

/// Euler–Maruyama steps. Component i of ΔWₙ is √step times normal number n % kSubstepsPerDraw of
/// the sample's draw increment_draw(n, i, channel_count).
struct EulerSteps {
  Dynamics dynamics;
  Index samples = 0;
  int substeps = 1;
  float step = 0;
  Draws draws;
};

/// Moves states forward in place.
struct Propagate {
  static constexpr std::string_view kName = "propagate";
  EulerSteps euler;
  float* states = nullptr;                               ///< [d][samples]
  float clamp = std::numeric_limits<float>::infinity();  ///< Applied after each substep.
};

/// The coefficients of each step of a path, at the end of the step that its kind names.
struct PathTerms {
  float* slope = nullptr;      ///< [substeps][d][samples], see path_slope
  float* diffusion = nullptr;  ///< [substeps][d][samples], ±√aᵢᵢ; or a, [substeps][d][d][samples]
  float* potential = nullptr;  ///< [substeps][samples], c
  bool coupled = false;        ///< Whether `diffusion` holds all of a; see has_coupled_noise.
};

/// Extends paths from their first point, keeping every point and what the drivers need.
struct SimulatePaths {
  static constexpr std::string_view kName = "simulate_paths";
  EulerSteps euler;
  PathKind kind = PathKind::kAuxiliary;
  float* points = nullptr;  ///< [substeps + 1][d][samples]; the first is the input.
  PathTerms terms;
};

/// The observation function h, without noise.
struct Observe {
  static constexpr std::string_view kName = "observe";
  Dynamics dynamics;
  Index samples = 0;
  const float* states = nullptr;  ///< [d][samples]
  float* observed = nullptr;      ///< [observed][samples]
};

/// The chain rule through h: state_gradient += Dh(state)ᵀ observed_gradient.
struct ObserveBackward {
  static constexpr std::string_view kName = "observe_backward";
  Dynamics dynamics;
  Index samples = 0;
  const float* states = nullptr;             ///< [d][samples]
  const float* observed_gradient = nullptr;  ///< [observed][samples]
  float* state_gradient = nullptr;           ///< [d][samples]
};

struct Program;

/// Runs a program of a user's model on each sample. Its inputs are the state, then `given`, and
/// last the normal numbers: number j is number j % 4 of the sample's draw j / 4. Its outputs are
/// `values`, then the gradient if there is one.
struct RunProgram {
  static constexpr std::string_view kName = "run_program";
  const Program* program = nullptr;  ///< In the host's memory.
  Batch batch;
  int dimension = 1;
  const float* states = nullptr;  ///< [d][samples]
  int given_rows = 0;
  const float* given = nullptr;  ///< [given_rows][groups]
  int normals = 0;               ///< A multiple of four.
  Draws draws;
  int value_rows = 0;
  float* values = nullptr;  ///< [value_rows][samples]
  bool accumulate = false;
  const float* offsets = nullptr;  ///< [groups], added to the first row of values; or null
  float* gradient = nullptr;       ///< [d][samples], always added to; or null
};

/// These two, for an interpreted model.
RunProgram as_program(const Observe& op);
RunProgram as_program(const ObserveBackward& op);

/// For a likelihood that is not Gaussian: adds −log L of observations [observed][groups], NaN where
/// missing, and the offsets to the energies, and its gradient to `gradient` unless that is null.
RunProgram likelihood_energy(const Dynamics& dynamics, Batch batch, const float* states,
                             const float* observations, const float* offsets, float* energies,
                             float* gradient);
/// Draws observations [observed][samples] from it. Throws an InputError if the model does not say
/// how.
RunProgram draw_observations(const Dynamics& dynamics, Index samples, const float* states,
                             const Draws& draws, float* observations);

}  // namespace ddf
