// The observation sequences that mini-batches are drawn from. The pool's content is a function of
// its generation and the fit alone, so a resumed run rebuilds it.
#pragma once

#include <optional>
#include <vector>

#include "host/methods/deep/free/posterior.hpp"
#include "host/methods/deep/shared/training.hpp"

namespace ddf {

/// Observation sequences, a column each: the hidden state, the log-normaliser of the latest
/// posterior, then the observations so far, newest first.
class SequencePool {
 public:
  /// The arguments must outlive it.
  SequencePool(Backend& backend, const Config& config, const Climatology& climatology);

  /// Brings the pool to that interval. The state is at so many of the interval's N substeps after
  /// its start, or with a lead at the start of the interval that many earlier.
  void prepare(std::uint32_t generation, int interval, int substep);
  /// Computes the normalisers once, since `network`, the last interval's φ, stays frozen. The
  /// ranks share that work. Returns the median effective sample size.
  double normalize(const float* network, const Ranks& ranks);

  Index size() const { return simulator_.current().count(); }
  const float* columns() const { return values_.data() + first_row() * size(); }

 private:
  Index first_row() const {
    return Index{problem_.time.count - simulator_.current().interval()} * problem_.observed();
  }
  Index normalizer_row() const { return first_row() + problem_.states(); }
  void replay(const std::vector<float>& observations, SequenceRange range);

  const Problem& problem_;
  int lead_;
  PoolSimulator simulator_;
  std::optional<PoolSimulator> earlier_;  ///< It runs the same paths `lead_` intervals behind.
  Posterior posterior_;
  Buffer<float> values_;
};

}  // namespace ddf
