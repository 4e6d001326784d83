// The backward kernel: whose child a particle might have been. Genealogy gives each one parent, and
// soon all descend from one. But where the last substep has a density, any particle that stood near
// the parent could have made that substep too. So the starts are cut into cells of a few
// neighbours, and each child is shared within its cell by Bayes' rule. That is the exact backward
// kernel given the cell, and costs a constant for each particle.
#pragma once

#include <span>
#include <vector>

#include "baselines/ensemble/ensemble.hpp"

namespace ddf {

class BackwardKernel {
 public:
  /// `ends` are the particles [count][d] after the substep. The weights are those that they had
  /// before it, or empty if equal.
  BackwardKernel(const LastSubstep& substep, const Matrix& ends, std::span<const double> weights);

  /// Turns weights on the ends into weights on the starts.
  std::vector<double> pull_back(std::span<const double> weights) const;
  /// Draws a start for an end, by a uniform number.
  std::int32_t draw(std::int32_t end, double uniform) const;

 private:
  static constexpr Index kCell = 16;

  void share(std::span<const std::int32_t> cell, const LastSubstep& substep, const Matrix& ends,
             std::span<const double> weights);
  std::span<const std::int32_t> cell_of(std::int32_t particle) const;

  Matrix means_;                     ///< [count][d]: where each start goes without noise.
  std::vector<std::int32_t> order_;  ///< The particles, cell after cell.
  std::vector<Index> first_;         ///< Where each particle's cell begins in that order.
  Matrix shares_;  ///< [count][kCell]: each end's probabilities of the starts in its cell.
};

/// Hands the weights of points [count][d] to the particles near them, in proportion to the
/// particles' own weights. A point with no particle near it is left out.
std::vector<double> share_with_neighbours(const Particles& points, const Particles& particles);

}  // namespace ddf
