// Densities of one variable on evenly spaced nodes, and how a diffusion moves them.
#pragma once

#include <vector>
#include "baselines/grid_route.hpp"
#include "models/input_path.hpp"
#include "models/local.hpp"

namespace ddf {

struct GridDensity {
  Nodes nodes;
  std::vector<double> log_values;

  /// Normalised.
  static GridDensity of_masses(Nodes nodes, std::vector<double> masses);

  /// Makes the values integrate to one, and returns the log of what they integrated to.
  double normalize();
  /// Each node's probability, once normalised.
  std::vector<double> masses() const;
  /// The first and the last node whose value is not negligible beside the largest.
  std::pair<Index, Index> support() const;
  /// The log-density between the nodes, exact for a Gaussian. Beyond them it falls as a Gaussian
  /// that just fits on the grid would.
  double log_at(double x) const;
  /// Once normalised.
  Spread moments() const;
  /// The least x with each of these probabilities, if a node's mass is even across its spacing.
  std::vector<double> quantiles(std::vector<double> levels) const;
};

struct Advanced {
  GridDensity density;
  double false_variance = 0;  ///< Added where the diffusion was too weak for the closest nodes.
};

/// A stretch of time within which no input jumps.
struct Passage {
  const Problem& problem;
  const InputPath& path;
  double start = 0, duration = 0;
};

/// The density at its end, on so many nodes or more, placed where the mass has gone.
/// Its steps are added to the route, unless that is null.
Advanced advance(const GridDensity& density, const Passage& passage, int substeps, Index points,
                 GridRoute* route = nullptr);

/// The same after one step of a map with Gaussian noise.
Advanced advance_map(const GridDensity& density, const LocalModel& model, Index points,
                     GridRoute* route = nullptr);

}  // namespace ddf
