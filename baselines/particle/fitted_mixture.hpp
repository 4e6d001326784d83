// A Gaussian mixture that stands for a set of particles, in their whitened coordinates. It gives
// the particles a density, and a way to move them that leaves that density as it is.
#pragma once

#include <span>
#include <vector>

#include "baselines/particle/white_coordinates.hpp"
#include "core/algebra/random_draws.hpp"

namespace ddf {

/// Fits whitened points [count][d] of equal weight, which are worth `independent` independent ones.
/// A Gaussian is split in two for as long as Schwarz's criterion gains by it.
Mixture fit_mixture(const Matrix& points, double independent);

/// A mixture that is prepared for evaluating and drawing. Each thread needs its own, for its
/// scratch.
class FittedMixture {
 public:
  explicit FittedMixture(const Mixture& mixture);

  double log_density(std::span<const double> point);
  /// Each component's probability, given the point of the last `log_density`.
  std::span<const double> responsibilities() const { return shares_; }

  void draw(std::span<double> point, HostRandom& random);

  /// A Crank–Nicolson step within a component that is drawn given the point: it shrinks the point
  /// towards that mean and adds noise of `width` deviations. The first `kept` coordinates stay as
  /// they are. At the full width it is a fresh draw, which can change the mode. The step is
  /// reversible for the mixture. Returns the log-density before it.
  double move(std::span<double> point, double width, Index kept, HostRandom& random);

 private:
  struct Component {
    std::vector<double> mean;
    Matrix factor;  ///< The covariance's lower Cholesky factor.
    Whitener whitener;
    double weight, log_weight;
  };

  void place(Index component, Index kept, std::span<double> point) const;

  std::vector<Component> components_;
  Matrix white_;  ///< [components][d]: the last point, whitened by each component.
  std::vector<double> shares_;
};

}  // namespace ddf
