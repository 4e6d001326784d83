#pragma once

#include <memory>
#include <optional>
#include <span>

#include "backend/sample_statistics.hpp"
#include "core/filter.hpp"
#include "host/training/trained_model.hpp"

namespace ddf {

/// The part of a deep filter that depends on the form of φ: it multiplies exp(−φ) by the
/// likelihood, and integrates that for a batch of sequences.
class Normalizer {
 public:
  Normalizer() = default;
  Normalizer(const Normalizer&) = delete;
  Normalizer& operator=(const Normalizer&) = delete;
  virtual ~Normalizer() = default;

  struct Result {
    WeightSums posterior;
    /// log ∫exp(−φ) of each member; empty where that is not known.
    std::vector<double> log_predictions;
    MeanAndVariance moments;
    std::vector<Index> cut_off;  ///< The members whose density goes on past a quadrature's nodes.
  };

  virtual Index capacity() const = 0;
  virtual void restart(SequenceRange sequences) = 0;
  /// Takes the next observations [members][observed]. `network` is φ for their time.
  virtual Result update(const float* network, std::span<const double> observations) = 0;
  /// Unnormalised, at points [members][count][d].
  virtual std::vector<float> energies(std::span<const double> points) = 0;
  /// [members][count][d]
  virtual std::vector<double> sample(Index count) = 0;
  virtual std::vector<double> sample_marginals(Index count) { return sample(count); }
};

/// For a free network. The arguments must outlive it.
std::unique_ptr<Normalizer> make_free_normalizer(Backend& backend, const TrainedModel& model);

}  // namespace ddf
