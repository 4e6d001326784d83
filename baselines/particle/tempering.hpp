// A sequential Monte Carlo sampler of whole paths through a window of rows (Del Moral, Doucet and
// Jasra 2006). Each row's likelihood comes in by small powers, and after each power Metropolis
// steps move the start and the noise of every path. So the paths can reach a posterior that lies
// far in the tail of the prediction, or is far narrower.
#pragma once

#include <optional>
#include <span>
#include <vector>

#include "baselines/ensemble/point_sets.hpp"
#include "baselines/particle/row_model.hpp"
#include "baselines/particle/white_coordinates.hpp"

namespace ddf {

/// The density of the state before the first row of a window.
struct WindowStart {
  WhiteCoordinates whitening;
  Mixture white;                   ///< The density in the coordinates of `whitening`.
  std::optional<Support> support;  ///< Only a density that was fitted to particles has one.

  static WindowStart of_prior(const Mixture& prior);
  /// The points are of equal weight, and worth `independent` independent ones.
  static WindowStart of_particles(const Problem& problem, const Matrix& points, double independent);
};

struct TemperedPaths {
  std::vector<Matrix> states;  ///< [paths][d] of equal weight: at the start, and at each row.
  double log_evidence = 0;     ///< The log-likelihood of the window's rows, given its start.
  double effective_size = 0;
  /// How far the rows have moved the mean of the start, in its own deviations.
  double displacement = 0;
  /// How far they have moved the start and the noise together, which tells how unlikely the paths
  /// are a priori.
  double rarity = 0;
};

/// The most arithmetic that the windows of one row may take together, which is some seconds' worth.
constexpr double kTemperingBudget = 2e10;

/// Gives `count` paths, and takes its work out of the budget. Nothing if they cannot reach the
/// posterior within that.
std::optional<TemperedPaths> temper(const Problem& problem, const WindowStart& start,
                                    std::span<const PastRow> rows, Index count, double clamp,
                                    const Stream& stream, double& budget);

}  // namespace ddf
