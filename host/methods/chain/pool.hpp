#pragma once

#include "host/methods/chain/posterior.hpp"
#include "host/methods/deep/pools.hpp"

namespace ddf {

/// Observation sequences at the start of an interval, each with its summary and draws of its
/// posterior. They are a function of the generation and of the networks that are finished, so a
/// resumed run rebuilds them. No true state is among them.
class ChainPool {
 public:
  /// The arguments must outlive it.
  ChainPool(Backend& backend, const TrainedModel& model, const Ranks& ranks);

  /// Returns the median over the sequences of their sweep's least ESS.
  double prepare(std::uint32_t generation, int interval);

  const SummaryLayout& layout() const { return posterior_.layout(); }
  /// For deep splitting, which evaluates the last posterior anew, a summary is followed by the
  /// log constant, the observations and the summary before.
  Index constant_row() const { return layout().rows(); }
  Index earlier_row() const { return constant_row() + 1 + problem_.observed(); }
  Index sequence_rows() const {
    return splitting_ ? earlier_row() + layout().rows() : layout().rows();
  }

  /// [sequence_rows][groups]
  DrawRecords draw_sequences(Index groups, const Draws& draws, float* drawn) const;
  /// [d + 1][samples], for the same sequences: draws, and their exact energy.
  DrawRecords draw_starts(Batch batch, const Draws& draws, float* drawn) const;

 private:
  /// What one interval adds, on the host. Sequences come first in each.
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
  const Problem& problem_;
  const Ranks& ranks_;
  bool splitting_;
  Index particles_, kept_;
  PoolSimulator simulator_;
  ChainPosterior posterior_;

  Buffer<float> network_, scratch_, sequences_, starts_;
  std::vector<float> latest_;  ///< The sequences' records, as on the back end.
  std::optional<std::uint32_t> generation_;
  int interval_ = 0;
  double median_ess_ = 0;
};

}  // namespace ddf
