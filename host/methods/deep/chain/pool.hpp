// The observation sequences that a chain's mini-batches are drawn from.
#pragma once

#include <algorithm>

#include "host/methods/deep/chain/posterior.hpp"
#include "host/methods/deep/shared/training.hpp"

namespace ddf {

/// Observation sequences at the start of an interval, each with its summary and draws of its
/// posterior. They are a function of the generation and of the networks that are finished, so a
/// resumed run rebuilds them. No true state is among them.
class ChainPool {
 public:
  /// The arguments must outlive it.
  ChainPool(Backend& backend, const TrainedModel& model,
            const std::vector<std::vector<float>>& finished, const Ranks& ranks)
      : backend_(backend), model_(model), finished_(finished), ranks_(ranks) {}

  /// Brings the pool to that interval, and returns the median over the sequences of their sweep's
  /// least ESS.
  double prepare(std::uint32_t generation, int interval);

  const SummaryLayout& layout() const { return posterior_.layout(); }
  /// For deep splitting, which evaluates the last posterior anew, a summary is followed by the
  /// log constant, the observations and the summary before.
  Index constant_row() const { return layout().rows(); }
  Index earlier_row() const { return constant_row() + 1 + problem_.observed(); }
  Index sequence_rows() const {
    return own_.splitting ? earlier_row() + layout().rows() : layout().rows();
  }

  /// Draws sequences as [sequence_rows][groups].
  DrawRecords draw_sequences(Index groups, const Draws& draws, float* drawn) const;
  /// For the same sequences, draws [d + 1][samples]: points of the posterior, and their exact
  /// energy.
  DrawRecords draw_starts(Batch batch, const Draws& draws, float* drawn) const;

 private:
  /// What one interval adds, on the host. In each array, a sequence's values lie together.
  struct Records {
    std::vector<float> sequences, starts, effective_sizes;
  };

  Index size() const { return simulator_.current().count(); }
  Records advance(int interval, bool with_starts);
  void condition(int interval, SequenceRange range, const std::vector<float>& observations,
                 Records& records);
  void add_starts(SequenceRange range, Records& records);

  Backend& backend_;
  const TrainedModel& model_;
  const std::vector<std::vector<float>>& finished_;
  const Ranks& ranks_;
  const Problem& problem_ = model_.config.problem;
  const ChainSettings& own_ = model_.config.own<ChainSettings>();
  Index particles_ = round_up(own_.train_samples, 2);
  Index kept_ = std::min<Index>(particles_, 16);  ///< How many draws of each posterior are kept.
  PoolSimulator simulator_{backend_, model_.config};
  ChainPosterior posterior_{backend_, model_, true};
  Buffer<float> network_{backend_, chain_architecture(model_.config).parameter_count()};
  Buffer<float> observations_{backend_, problem_.observed() * size()};
  Buffer<float> sequences_{backend_, sequence_rows() * size()};
  Buffer<float> starts_{backend_, (problem_.states() + 1) * (kept_ * size())};
  std::vector<float> latest_;  ///< The sequences' records, as on the back end.
  std::optional<std::uint32_t> generation_;
  int interval_ = 0;
  double median_ess_ = 0;
};

}  // namespace ddf
