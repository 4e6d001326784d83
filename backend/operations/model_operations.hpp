// The only operations that know the model. d is the state's dimension.
#pragma once

#include <limits>
#include <string_view>

#include "backend/operations/arguments.hpp"
#include "models/drivers.hpp"
#include "models/dynamics.hpp"

namespace ddf {

struct Program;
struct StepProgram;

/// What a program's prelude gave: [substeps or 1][groups][count], for groups of consecutive
/// samples.
struct Uniforms {
  const double* values = nullptr;
  Index count = 0;
  Index group_size = Index{1} << 62;
  Index substep_stride = 0;  ///< Zero where all substeps have the same.
  bool precise = false;      ///< The program computes in double. Its arrays stay float.

  DDF_HD const double* of(Index sample, int substep = 0) const {
    return values + substep * substep_stride + sample / group_size * count;
  }
};

/// Equal steps in time. Component i of ΔWₙ is √step times normal number n % kSubstepsPerDraw of the
/// sample's draw increment_draw(first + n, i, channels).
struct Substeps {
  Dynamics dynamics;
  Index samples = 0;
  int substeps = 1;
  double step = 0;
  Draws draws;
  /// In the host's memory. If null the scheme is Euler's, which a compiled model has kernels for.
  const StepProgram* program = nullptr;
  Uniforms uniforms;
  int first = 0;  ///< A multiple of kSubstepsPerDraw.

  /// [channels][samples], or null: the normal numbers of a single substep of a program, in place of
  /// drawn ones.
  const float* normals = nullptr;

  bool is_compiled() const { return program == nullptr && formulas_of(dynamics) == nullptr; }
};

/// Of steps that are not compiled.
const StepProgram& program_of(const Substeps& steps);

/// Moves states forward in place.
struct Propagate {
  static constexpr std::string_view kName = "propagate";
  Substeps steps;
  float* states = nullptr;                               ///< [d][samples]
  float clamp = std::numeric_limits<float>::infinity();  ///< Applied after each substep.
  /// [2][d], or null for zero: what the floats are offsets from, before and after. It needs precise
  /// uniforms.
  const double* origins = nullptr;
};

/// The coefficients of each step of a path, at the end of the step that its kind names.
struct PathTerms {
  float* slope = nullptr;      ///< [substeps][d][samples], see path_slope
  float* diffusion = nullptr;  ///< [substeps][d][samples], ±√aᵢᵢ; or a, [substeps][d][d][samples]
  float* potential = nullptr;  ///< [substeps][samples], c
  bool coupled = false;  ///< Whether `diffusion` holds all of a; see ModelTraits::coupled_noise.
};

/// Extends paths from their first point by Euler's scheme, keeping every point and what the drivers
/// need.
struct SimulatePaths {
  static constexpr std::string_view kName = "simulate_paths";
  Substeps steps;
  PathKind kind = PathKind::kAuxiliary;
  float* points = nullptr;  ///< [substeps + 1][d][samples]; the first is the input.
  PathTerms terms;
  Uniforms term_uniforms;  ///< Of Formulas::coefficients.
};

/// The observation function h, without noise.
struct Observe {
  static constexpr std::string_view kName = "observe";
  Dynamics dynamics;
  Index samples = 0;
  const float* states = nullptr;  ///< [d][samples]
  float* observed = nullptr;      ///< [observed][samples]
  Uniforms uniforms;
};

/// The chain rule through h: state_gradient += Dh(state)ᵀ observed_gradient.
struct ObserveBackward {
  static constexpr std::string_view kName = "observe_backward";
  Dynamics dynamics;
  Index samples = 0;
  const float* states = nullptr;             ///< [d][samples]
  const float* observed_gradient = nullptr;  ///< [observed][samples]
  float* state_gradient = nullptr;           ///< [d][samples]
  Uniforms uniforms;
};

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

  Uniforms uniforms;
  /// [d + given_rows + value_rows], or null for zero: what the states, `given` and the values are
  /// offsets from. It needs precise uniforms.
  const double* origins = nullptr;
};

/// These two, for an interpreted model.
RunProgram as_program(const Observe& op);
RunProgram as_program(const ObserveBackward& op);

/// Where ModelTraits::needs_energy: adds −log L of observations [observed][groups], NaN where
/// missing, and the offsets to the energies, and its gradient to `gradient` unless that is null.
RunProgram likelihood_energy(const Dynamics& dynamics, Batch batch, const float* states,
                             const float* observations, const float* offsets, float* energies,
                             float* gradient, Uniforms uniforms);

/// Draws observations [observed][samples] from it. Throws an InputError if the model does not say
/// how.
RunProgram draw_observations(const Dynamics& dynamics, Index samples, const float* states,
                             const Draws& draws, float* observations, const Uniforms& uniforms);

/// Throws that InputError.
void require_draws(const Formulas& model);

}  // namespace ddf
