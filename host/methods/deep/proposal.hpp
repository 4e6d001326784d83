#pragma once

#include <memory>
#include <span>

#include "core/filter.hpp"
#include "host/settings/config.hpp"
#include "host/simulation/climatology.hpp"

namespace ddf {

/// Points at which each posterior of a batch is integrated: quadrature nodes or random draws.
class Proposal {
 public:
  Proposal() = default;
  Proposal(const Proposal&) = delete;
  Proposal& operator=(const Proposal&) = delete;
  virtual ~Proposal() = default;

  virtual void restart(SequenceRange /*sequences*/) {}
  /// Hears each observation [members][observed] in turn; k counts from one.
  virtual void observe(int /*k*/, std::span<const double> /*observations*/) {}
  /// Writes points [d][samples] for the posterior after observation k, the latest.
  virtual void place(int k, Batch batch, const Stream& stream, float* points) = 0;
  /// Adds log q at those points to their energies, and returns the log of the factor that turns
  /// the sum of the weights into an integral.
  virtual double discount(Batch batch, const float* points, float* energies) = 0;
  /// Whether the points also cover the prediction, which is wider than the posterior.
  virtual bool covers_prediction() const { return false; }
};

/// Importance sampling from one Gaussian for each sequence, with their covariances inflated.
std::unique_ptr<Proposal> make_proposal(Backend& backend, const Config& config, Mixture gaussians);

/// The one that normalizer.method names. The arguments must outlive it.
std::unique_ptr<Proposal> make_proposal(Backend& backend, const Config& config,
                                        const Climatology& climatology);

}  // namespace ddf
