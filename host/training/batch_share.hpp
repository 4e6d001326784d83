// How the ranks of an MPI job divide each mini-batch among them.
#pragma once

#include <vector>

#include "core/ranks.hpp"
#include "host/settings/settings.hpp"

namespace ddf {

/// One rank's part of every mini-batch. It holds whole sequences, since their samples are centred
/// together, and draws the random numbers that a single process would draw for them.
class BatchShare {
 public:
  /// Throws an InputError if some rank would get nothing.
  BatchShare(const Settings& settings, const Ranks& ranks);

  const Ranks& ranks() const { return ranks_; }
  /// The settings, with the batch and the groups of this part.
  const TrainSettings& train() const { return train_; }
  Index first_sequence() const { return first_sequence_; }
  Index first_sample() const { return first_sequence_ * (train_.batch / train_.groups); }
  /// This part's weight in the mean over the whole batch.
  float weight() const { return static_cast<float>(train_.batch) / static_cast<float>(whole_); }

  /// This rank's columns of values [rows][whole batch].
  std::vector<float> part_of(const std::vector<float>& whole) const;
  /// Puts the columns of all ranks together again.
  std::vector<float> join(const std::vector<float>& part) const;

 private:
  const Ranks& ranks_;
  TrainSettings train_;
  Index whole_;
  Index first_sequence_ = 0;
};

}  // namespace ddf
