// The posteriors exp(−φ) L of a batch of sequences, where φ is a chain. Training and filtering both
// get them here.
#pragma once

#include <algorithm>

#include "host/methods/deep/chain/sweep.hpp"
#include "host/methods/deep/shared/sensor_energy.hpp"

namespace ddf {

class ChainPosterior {
 public:
  /// The arguments must outlive it.
  /// Training closes a ring whatever its length, since the model may serve a short one.
  ChainPosterior(Backend& backend, const TrainedModel& model, bool for_training)
      : backend_(backend),
        config_(model.config),
        network_(backend, config_, chain_graph(config_, !for_training), Passes::kForward),
        forecast_(backend, model, network_.graph(), for_training) {}

  /// How many sequences of so many particles each fit in the caches together.
  static Index capacity(Index particles) { return std::max<Index>(1, 4096 / particles); }
  const SummaryLayout& layout() const { return forecast_.layout(); }

  /// Goes back to the prior, for those sequences. Another series has other random numbers.
  void restart(SequenceRange sequences, std::uint32_t series);
  /// Becomes the posterior after observation k, which is [groups][observed]. Its prediction is what
  /// the network makes of the summary.
  void condition(int k, const float* network, const Summary& summary,
                 std::span<const double> observations);

  /// The summary that the next network reads. Its random numbers ignore the seed, which makes φ one
  /// function of the observations however it is integrated.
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
  /// Takes `count` of the particles, evenly spaced. Each pass has random numbers of its own.
  Sample draw(Index particles, Index count, std::uint32_t pass,
              Sweep::Paths kind = Sweep::Paths::kWhole);

  /// φ − log L at points [d][groups][count] in the back end's memory.
  std::vector<float> energies(const float* points, Index count);

 private:
  Stream stream(std::uint64_t seed, Purpose purpose, Index per_sequence) const;
  const float* draw_prior(Index count, const Stream& stream);
  Backend& backend_;
  const Config& config_;
  ChainNetwork network_;
  ChainForecast forecast_;
  Sweep sweep_{backend_, config_.problem, network_};
  GaussianSet prior_{backend_, config_.problem.prior};
  SensorEnergy likelihood_{backend_, config_.problem};
  SampleStatistics statistics_{backend_};
  Buffer<std::int32_t> columns_{backend_, 0};
  Buffer<float> summary_{backend_, 0}, observations_{backend_, 0};
  Buffer<float> values_{backend_, 0}, energies_{backend_, 0};
  SequenceRange sequences_;
  std::uint32_t series_ = 0;
  int observed_ = 0;
};

}  // namespace ddf
