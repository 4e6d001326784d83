// The filter that all four of the paper's methods share. After observation k its density is
// proportional to exp(−φ) L, where φ is that time's network and L the likelihood.
#pragma once

#include <memory>
#include <span>
#include <vector>

#include "backend/sample_statistics.hpp"
#include "host/training/trained_model.hpp"

namespace ddf {

/// The part of a deep filter that depends on the form of φ: it multiplies exp(−φ) by the
/// likelihood, and integrates that for a batch of sequences (the paper's section 4.1).
class Normalizer {
 public:
  virtual ~Normalizer() = default;

  struct Result {
    WeightSums posterior;                 ///< log ∫exp(−φ) L of each member, and its ESS.
    std::vector<double> log_predictions;  ///< log ∫exp(−φ) of each; empty where that is not known.
    MeanAndVariance moments;
    std::vector<Index> cut_off;  ///< The members whose density goes on past a quadrature's nodes.
  };

  virtual Index capacity() const = 0;
  virtual void restart(SequenceRange sequences) = 0;
  /// Takes the next observations [members][observed]. `network` is φ for their time.
  virtual Result update(const float* network, std::span<const double> observations) = 0;
  /// φ − log L at points [members][count][d].
  virtual std::vector<float> energies(std::span<const double> points) = 0;
  /// These two draw [members][count][d], as Filter's do.
  virtual std::vector<double> sample(Index count) = 0;
  virtual std::vector<double> sample_marginals(Index count) { return sample(count); }
};

/// The back end and the model must outlive the filter.
std::unique_ptr<Filter> make_deep_filter(Backend& backend, const TrainedModel& model,
                                         std::unique_ptr<Normalizer> normalizer);

}  // namespace ddf
