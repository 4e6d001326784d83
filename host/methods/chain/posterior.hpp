#pragma once

#include "core/filter.hpp"
#include "host/methods/chain/sweep.hpp"
#include "host/methods/deep/energy.hpp"

namespace ddf {

/// The densities exp(−φ) L of a batch of sequences, where φ is a chain. Training and filtering both
/// get them here.
class ChainPosterior {
 public:
  /// The arguments must outlive it.
  ChainPosterior(Backend& backend, const TrainedModel& model, bool for_training);

  /// A batch that keeps so many particles for each sequence in the caches.
  static Index capacity(Index particles) { return std::max<Index>(1, 4096 / particles); }
  const SummaryLayout& layout() const { return forecast_.layout(); }

  /// Which sequences these are. Another series has other random numbers.
  void restart(SequenceRange sequences, std::uint32_t series);
  /// Leaves the prior for the density after observation k [groups][observed], whose prediction is
  /// that network's on that summary.
  void condition(int k, const float* network, const Summary& summary,
                 std::span<const double> observations);

  /// What the next network reads. Its random numbers ignore the seed, which makes φ one function
  /// of the observations however it is integrated.
  Summary forecast();

  struct Integral {
    WeightSums sums;  ///< The log constants, and the least ESS along the chain.
    MeanAndVariance moments;
  };
  Integral integrate(Index particles);

  struct Sample {
    WeightSums sums;
    const float* points = nullptr;  ///< [d][groups][count], valid until the next draw
  };
  /// So many of the particles, evenly spaced. Each pass has random numbers of its own.
  Sample draw(Index particles, Index count, std::uint32_t pass,
              Sweep::Paths kind = Sweep::Paths::kWhole);

  /// Unnormalised, at points [d][groups][count] in the back end's memory.
  std::vector<float> energies(const float* points, Index count);

 private:
  Stream stream(std::uint64_t seed, Purpose purpose, Index per_sequence) const;
  const float* draw_prior(Index count, const Stream& stream);
  Backend& backend_;
  const Config& config_;
  ChainNetwork network_;
  Sweep sweep_;
  ChainForecast forecast_;
  GaussianSet prior_;
  SensorEnergy likelihood_;
  SampleStatistics statistics_;
  Buffer<std::int32_t> columns_;
  Buffer<float> summary_, observations_, values_, energies_;
  SequenceRange sequences_;
  std::uint32_t series_ = 0;
  int observed_ = 0;
};

}  // namespace ddf
