// Gaussians and their mixtures: priors, observation noise and importance proposals.
#pragma once

#include "backend/operations/arguments.hpp"

namespace ddf {

/// Components N(mean + centre, L Lᵀ). A matrix is [d] if diagonal, else lower-triangular [d][d].
struct Gaussians {
  int dimension = 1;
  int components = 1;
  bool diagonal = true;
  bool one_per_group = false;  ///< Group g has component g alone, rather than the mixture of all.
  const float* cumulative_weights = nullptr;  ///< [components]
  const float* log_peaks = nullptr;           ///< [components], log of weight × density at the mean
  const float* means = nullptr;               ///< [components][d]
  const float* factors = nullptr;             ///< [components] matrices L
  const float* whiteners = nullptr;           ///< [components] matrices L⁻¹
  const float* centres = nullptr;             ///< [d][groups], or null for zero

  DDF_HD Index matrix_size() const { return diagonal ? dimension : Index{dimension} * dimension; }

  /// Normal number j of a sample is number j % 4 of draw j / 4. The next draw's first word picks
  /// the component.
  DDF_HD std::uint32_t component_draw() const {
    return static_cast<std::uint32_t>(ceil_div(dimension, 4));
  }
  DDF_HD int pick_component(std::uint32_t word) const {
    const double unit = to_unit(word);
    int component = 0;
    while (component + 1 < components && unit > cumulative_weights[component]) ++component;
    return component;
  }
};

/// Draws one point for each sample.
struct SampleGaussians {
  Gaussians gaussians;
  Batch batch;
  Draws draws;
  float* points = nullptr;  ///< [d][samples]
  bool accumulate = false;  ///< Add to the points, as noise is added to h(x).
};

/// energy = (accumulate ? energy : 0) + factor · (−log density) + the group's offset.
struct GaussianEnergy {
  Gaussians gaussians;
  Batch batch;
  const float* points = nullptr;  ///< [d][samples]
  float* energies = nullptr;      ///< [samples]
  bool accumulate = false;
  float factor = 1;
  const float* offsets = nullptr;  ///< [groups], or null for zero
  float* gradient = nullptr;       ///< [d][samples], of −log density in the points; or null
};

}  // namespace ddf
