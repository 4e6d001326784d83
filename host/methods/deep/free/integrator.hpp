// Integrals of unnormalised densities, one for each sequence of a batch, in log space: by the
// midpoint rule for one state, and otherwise by importance sampling (the paper's section 4.1).
#pragma once

#include <optional>
#include <span>
#include <vector>

#include "backend/sample_statistics.hpp"
#include "host/methods/deep/free/proposal.hpp"

namespace ddf {

class Integrator {
 public:
  /// Each integral takes so many samples. The other arguments must outlive it.
  Integrator(Backend& backend, const Config& config, const Climatology& climatology, Index samples);

  /// As many sequences as keep the buffers at some tens of megabytes.
  Index capacity() const;
  Batch batch() const { return {sequences_.count, samples_}; }
  /// Whether the points also cover the prediction, which is wider than the posterior.
  bool covers_prediction() const { return !proposal_ || proposal_->covers_prediction(); }

  /// `series` sets apart the random numbers of several uses of the same sequence numbers.
  void restart(SequenceRange sequences, std::uint32_t series);
  void observe(std::span<const double> observations) {
    ++observed_;
    if (proposal_) proposal_->observe(observed_, observations);
  }

  /// How often the proposal should be refitted. In each round, `probe` draws the few points of
  /// `probes`, and `refit` takes the energies' gradients there, [d][samples].
  int rounds() const { return proposal_ ? config_.own<FreeSettings>().rounds : 0; }
  /// A fit has d + 1 unknowns for each coordinate of the gradient, and takes six points for each.
  Batch probes() const { return {sequences_.count, 128 + Index{6} * d_}; }
  const float* probe(int round);
  void refit(const float* gradients);

  /// Chooses the points for the latest observation.
  Rows place();
  /// Takes energies at those points, which it overwrites. The log-sums are the log-integrals.
  WeightSums integrate(float* energies);
  /// The interval that the quadrature covers at the latest observation.
  std::pair<double, double> range() const;

  // These weigh the points as the last integral did.
  /// For each sequence, the larger of the weights of its first and its last point.
  std::vector<double> end_weights() const;
  MeanAndVariance moments() { return statistics_.moments(batch(), points(), weights_.data()); }
  /// Draws [members][count][d].
  std::vector<double> resample(Index count);

 private:
  Rows points() const { return {d_, points_.data()}; }

  Backend& backend_;
  const Config& config_;
  const Climatology& climatology_;
  Index samples_;
  int d_ = config_.problem.states();
  std::optional<Proposal> proposal_;  ///< Empty for a quadrature.
  Gaussians drawn_from_;
  SampleStatistics statistics_{backend_};
  Buffer<float> points_{backend_, 0}, weights_{backend_, 0};
  Stream stream_{config_.settings.seed.value, Purpose::kProposal};
  SequenceRange sequences_;
  int observed_ = 0;
};

}  // namespace ddf
