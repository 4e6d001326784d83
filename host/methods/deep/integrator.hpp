#pragma once

#include <utility>

#include "backend/sample_statistics.hpp"
#include "host/methods/deep/proposal.hpp"

namespace ddf {

/// Integrals of unnormalised densities, one for each sequence of a batch, in log space.
class Integrator {
 public:
  Integrator(Backend& backend, const Config& config, const Climatology& climatology, Index samples);

  /// As many sequences as keep the buffers at some tens of megabytes.
  Index capacity() const { return capacity_; }
  Batch batch() const { return {sequences_.count, samples_}; }
  bool covers_prediction() const { return current().covers_prediction(); }

  /// `series` sets apart the random numbers of several uses of the same sequence numbers.
  void restart(SequenceRange sequences, std::uint32_t series);
  void observe(std::span<const double> observations) {
    refitted_.reset();
    proposal_->observe(++observed_, observations);
  }

  /// How often the proposal should be refitted. For each round, `scout` chooses a few points for
  /// `scouts`, and `refit` takes the energies' gradients there, [d][samples].
  int rounds() const;
  Batch scouts() const;
  const float* scout(int round);
  void refit(const float* gradients);
  /// Chooses the points for the latest observation.
  Rows place();
  /// Takes energies at those points, which it overwrites. The log-sums are the log-integrals.
  WeightSums integrate(float* energies);

  /// The ends of the cells of a quadrature.
  std::pair<double, double> range() const;

  /// These three weigh the points as the last integral did.
  /// For each sequence, the larger of the weights of its first and its last point.
  std::vector<double> end_weights() const;
  MeanAndVariance moments() { return statistics_.moments(batch(), points(), weights_.data()); }
  /// [members][count][d]
  std::vector<double> resample(Index count);

 private:
  Rows points() const { return {d_, points_.data()}; }

  Proposal& current() const { return refitted_ ? *refitted_ : *proposal_; }

  Backend& backend_;
  const Config& config_;
  int d_;
  Index samples_, capacity_;
  std::unique_ptr<Proposal> proposal_, refitted_;
  SampleStatistics statistics_;
  Buffer<float> points_, weights_;
  Stream stream_;
  SequenceRange sequences_;
  int observed_ = 0;
};

}  // namespace ddf
