#pragma once

#include <vector>

#include "core/ranks.hpp"
#include "host/settings/config.hpp"

namespace ddf {

/// One rank's part of every mini-batch. It holds whole sequences, since their samples are centred
/// together, and draws the random numbers that a single process would draw for them.
class BatchShare {
 public:
  /// Throws an InputError if some rank would get nothing.
  BatchShare(const Config& config, const Ranks& ranks);

  const Ranks& ranks() const { return ranks_; }
  /// With the batch and the groups of this part.
  const Config& config() const { return config_; }
  Index first_sequence() const { return sequences_.first; }
  Index first_sample() const { return sequences_.first * per_sequence_; }
  /// This part's weight in the mean over the batch.
  float weight() const { return static_cast<float>(samples()) / static_cast<float>(batch_); }

  /// This part of values [rows][batch].
  std::vector<float> part_of(const std::vector<float>& whole) const;
  /// The whole, from the parts of all ranks.
  std::vector<float> join(const std::vector<float>& part) const;

 private:
  Index samples() const { return sequences_.count * per_sequence_; }

  const Ranks& ranks_;
  Config config_;
  Index batch_;
  Index per_sequence_ = 1;
  Share sequences_;
};

}  // namespace ddf
