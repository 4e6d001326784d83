// The signal's paths by which a chain forecasts and trains.
#pragma once

#include <vector>

#include "backend/uniform_buffer.hpp"
#include "host/networks/dense_layer.hpp"
#include "host/training/trained_model.hpp"

namespace ddf {

/// The signal's paths across an interval, in N substeps that each put the noise between two halves
/// of the drift. Every piece then has a known density, which the BSDE's Y follows exactly.
///
/// A chain's tails are Gaussian, so a rare draw lies where the integrator would blow up or a
/// formula has no value. States are therefore kept within bounds, far outside the climatology's
/// extremes.
class SplitPaths {
 public:
  /// The arguments must outlive it.
  SplitPaths(Backend& backend, const TrainedModel& model);

  /// Starts paths at points [d][samples]. The operations of later calls stay valid until the next
  /// start.
  void start(Operations& list, int interval, Index samples, const float* points,
             const Draws& draws);
  /// Takes the drift's first half and the noise. `terms` has room for all substeps.
  void to_middle(Operations& list, int substep, const PathTerms* terms = nullptr);
  void to_end(Operations& list, int substep) { add_drift(list, 2 * substep + 1); }

  /// Where the paths stand, [d][samples].
  float* states() { return points_.data(); }

 private:
  void add_drift(Operations& list, int half);
  void confine(Operations& list, const float* points);
  Substeps steps(TimeScheme scheme, double step, const std::vector<double>& uniforms, double time);
  UniformBuffer& unused_uniforms();

  Backend& backend_;
  const TrainedModel& model_;
  const Problem& problem_;
  double step_;
  Buffer<float> points_, bounds_;
  std::vector<UniformBuffer> uniforms_;
  std::size_t uniforms_used_ = 0;
  double start_ = 0;
  Index samples_ = 0;
  Draws draws_;
};

/// The entry for state i in row k of a climatology, which may be that of a ring of another length.
inline double climate_at(const std::vector<double>& values, const TrainedModel& model, int k,
                         Index i) {
  const Index states = std::ssize(values) / (model.config.problem.time.count + 1);
  return values[k * states + i % states];
}

}  // namespace ddf
