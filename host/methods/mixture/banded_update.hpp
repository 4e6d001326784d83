#pragma once

#include <cstdint>
#include <vector>

#include "backend/buffer.hpp"
#include "core/filter.hpp"
#include "host/methods/mixture/prediction.hpp"

namespace ddf {

/// The closed-form update of a batch of heads, for linear sensors with independent Gaussian noise.
class BandedUpdate {
 public:
  /// The spreads must outlive it.
  BandedUpdate(Backend& backend, const Problem& problem, const MixtureShape& shape,
               const Spreads& pooled);

  /// If not, it takes no observations, and serves only for the prediction.
  bool applies() const { return op_.shape.sensors > 0; }

  static bool applies_to(const Problem& problem);
  /// With its sensors, for a caller that has arrays of its own.
  const MixtureUpdate& pattern() const { return op_; }

  /// Nothing runs until a result is asked for, and the arrays must stay as they are until then.
  void pose(Index members, const float* heads, const float* observations);
  /// Its evidence is that of the latest observations alone.
  Estimate estimate(Index member);
  /// Of the prediction times the likelihood, at points [members][count][d]. The estimates come back
  /// in the same transfer.
  std::vector<double> log_densities(std::span<const double> points);
  /// `heads` is a copy on the host of those last posed.
  Prediction prediction(Index member, std::span<const float> heads) const;

 private:
  void add_sensors(const Problem& problem);
  Index result_count() const {
    return 2 * op_.sequences * op_.shape.components * (op_.shape.states() + 1);
  }
  /// Leaves room for so many values after the results.
  void run(Index more);
  /// Row `row` of the results, which are the operation's four in their order.
  double result(Index row, Index member) const { return results_[row * op_.sequences + member]; }

  Backend& backend_;
  const Spreads& pooled_;
  MixtureUpdate op_;
  Buffer<std::int32_t> sites_;
  Buffer<float> weights_, scaling_, points_;
  Buffer<double> outputs_;
  std::vector<double> results_;
};

}  // namespace ddf
