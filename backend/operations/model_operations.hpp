// The operations that run a model's programs on samples. They know nothing else of the model. d is
// the state's dimension.
#pragma once

#include <limits>

#include "backend/operations/arguments.hpp"
#include "models/drivers.hpp"

namespace ddf {

struct Formulas;
struct Program;
struct StepProgram;

/// The numbers that a program reads besides its inputs, such as parameters and the time. The host
/// computes them by the program's prelude. Consecutive samples form groups that share them.
struct Uniforms {
  const double* values = nullptr;  ///< [substeps or 1][groups][count]
  Index count = 0;
  Index group_size = Index{1} << 62;
  Index substep_stride = 0;  ///< Zero if all substeps read the same values.
  bool precise = false;      ///< The program computes in double. Its arrays stay float.

  DDF_HD const double* of(Index sample, int substep = 0) const {
    return values + substep * substep_stride + sample / group_size * count;
  }
};

/// Equal steps in time. Component i of ΔWₙ is √step times normal number n % kSubstepsPerDraw of the
/// sample's draw increment_draw(first + n, i, channels).
struct Substeps {
  const StepProgram* program = nullptr;  ///< In the host's memory.
  int dimension = 1;
  Index samples = 0;
  int substeps = 1;
  double step = 0;
  Draws draws;
  Uniforms uniforms;
  int first = 0;  ///< The number of the first substep, a multiple of kSubstepsPerDraw.
  /// [channels][samples], or null: the normal numbers of a single substep, in place of drawn ones.
  const float* normals = nullptr;
};

/// Moves states forward in place.
struct Propagate {
  Substeps steps;
  float* states = nullptr;  ///< [d][samples]
  /// After each substep, every component is kept within ±clamp.
  float clamp = std::numeric_limits<float>::infinity();
  /// [2][d], or null for zero: what the floats are offsets from, before and after. It needs precise
  /// uniforms.
  const double* origins = nullptr;
};

/// The coefficients of the Fokker–Planck equation along a path, with a = σσᵀ. uses_right_end says
/// at which end of each step they are taken.
struct PathTerms {
  float* slope = nullptr;      ///< [substeps][d][samples], see path_slope
  float* diffusion = nullptr;  ///< [substeps][d][samples], ±√aᵢᵢ; or a, [substeps][d][d][samples]
  float* potential = nullptr;  ///< [substeps][samples], c
  bool coupled = false;  ///< Whether `diffusion` holds all of a; see ModelTraits::coupled_noise.
};

/// Extends paths from their first point by Euler's scheme, keeping every point and its PathTerms.
struct SimulatePaths {
  Substeps steps;
  PathKind kind = PathKind::kAuxiliary;
  float* points = nullptr;  ///< [substeps + 1][d][samples]; the first is the input.
  PathTerms terms;
  const Program* coefficients = nullptr;  ///< Formulas::coefficients, in the host's memory.
  Uniforms term_uniforms;                 ///< Those that `coefficients` reads.
};

/// Runs a program on each sample. Its inputs are the state, then `given`, and last the normal
/// numbers: number j is number j % 4 of the sample's draw j / 4. Its outputs are `values`, then the
/// gradient if there is one.
struct RunProgram {
  const Program* program = nullptr;  ///< In the host's memory.
  Batch batch;
  int dimension = 1;
  const float* states = nullptr;  ///< [d][samples]
  int given_rows = 0;
  const float* given = nullptr;  ///< [given_rows][groups]
  int normals = 0;               ///< A multiple of four.
  Draws draws;
  int value_rows = 0;
  float* values = nullptr;         ///< [value_rows][samples]
  bool accumulate = false;         ///< Whether the results are added to `values`.
  const float* offsets = nullptr;  ///< [groups], added to the first row of values; or null
  float* gradient = nullptr;       ///< [d][samples], always added to; or null

  Uniforms uniforms;
  /// [d + given_rows + value_rows], or null for zero: what the states, `given` and the values are
  /// offsets from. It needs precise uniforms.
  const double* origins = nullptr;
};

/// Writes the observation function h, without noise, to `observed` [observed][samples].
RunProgram observe_states(const Formulas& model, Index samples, const float* states,
                          float* observed, const Uniforms& uniforms = {});

/// The chain rule through h: state_gradient += Dh(state)ᵀ observed_gradient.
RunProgram observe_backward(const Formulas& model, Index samples, const float* states,
                            const float* observed_gradient, float* state_gradient,
                            const Uniforms& uniforms = {});

/// For a model with ModelTraits::needs_energy. Adds the offsets and −log L of the observations
/// [observed][groups], which are NaN where missing, to the energies. Adds the gradient of that in
/// the state to `gradient`, unless it is null.
RunProgram likelihood_energy(const Formulas& model, Batch batch, const float* states,
                             const float* observations, const float* offsets, float* energies,
                             float* gradient, Uniforms uniforms);

/// Draws observations [observed][samples] from such a model's likelihood. It calls require_draws.
RunProgram draw_observations(const Formulas& model, Index samples, const float* states,
                             const Draws& draws, float* observations, const Uniforms& uniforms);

/// Throws an InputError if the model gives a likelihood but no way to draw from it.
void require_draws(const Formulas& model);

}  // namespace ddf
