// From the network's output, its head, to densities of the problem's own states. The network works
// on standardised states, in the order of MixtureSettings::order.
#pragma once

#include <array>
#include <span>
#include <vector>

#include "host/methods/mixture/network.hpp"
#include "host/networks/scalings.hpp"

namespace ddf {

/// Whether the update has a closed form that keeps the band: for linear sensors with independent
/// Gaussian noise of a fixed variance.
bool has_banded_update(const Problem& problem);

/// Turns logs of weights into weights that sum to one, and returns the log of their sum.
double normalize_log_weights(std::span<double> logs);

/// Reads the heads of a batch of sequences, and conditions them on observations where
/// `has_banded_update`. Elsewhere it ignores the observations, and gives the prediction.
class MixtureHead {
 public:
  /// The arguments must outlive it.
  MixtureHead(Backend& backend, const TrainedModel& model);

  bool takes_observations() const { return op_.shape.sensors > 0; }
  /// The update with its sensors filled in, for a caller that has arrays of its own.
  const MixtureUpdate& update() const { return op_; }
  /// Standardises [states + observed].
  Standardization scaling() const { return scalings_.from(0); }
  Standardization observation_scaling() const {
    return {scaling().shift + op_.shape.states(), scaling().scale + op_.shape.states()};
  }

  /// Nothing runs until a result is asked for, and the arrays must stay as they are until then.
  void set(Index members, const Buffer<float>& heads, const float* observations);
  /// The posterior's moments, with the evidence of the latest observations alone.
  Estimate estimate(Index member);
  /// The log of the prediction times the likelihood, at points [members][count][d]. The estimates
  /// come back in the same transfer.
  std::vector<double> log_densities(std::span<const double> points);
  /// The prediction with full covariances, in time cubic in d.
  Mixture prediction(Index member);

 private:
  void add_sensors(const Problem& problem);
  Index result_count() const {
    return 2 * op_.sequences * op_.shape.components * (op_.shape.states() + 1);
  }
  /// Runs the update, and leaves room for so many values after its results.
  void run(Index more);
  /// Row `row` of the results, which are the operation's four arrays in their order.
  double result(Index row, Index member) const { return results_[row * op_.sequences + member]; }

  Backend& backend_;
  const std::vector<int>& order_;
  MixtureUpdate op_;
  Spreads pooled_;  ///< The states in the network's order, and then the observations.
  Scalings scalings_{backend_, pooled_, static_cast<int>(pooled_.mean.size()), std::array{0.0}};
  Buffer<std::int32_t> sites_{backend_, 0};
  Buffer<float> weights_{backend_, 0}, sensor_scaling_{backend_, 0}, points_{backend_, 0};
  Buffer<double> outputs_{backend_, 0};
  const Buffer<float>* heads_ = nullptr;
  /// Copies on the host, each fetched when it is first needed.
  std::vector<double> results_;
  std::vector<float> fetched_heads_;
};

}  // namespace ddf
