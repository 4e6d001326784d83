#pragma once

#include "host/methods/mixture/network.hpp"
#include "host/training/objective.hpp"

namespace ddf {

/// The smoother's part of a training step, which follows a forward pass over all times.
class SmootherFit {
 public:
  /// The buffers must outlive it.
  SmootherFit(Backend& backend, const Config& config, const FitBuffers& buffers, Index batch);

  /// Where a guide is to put the summary of its analysis at that time.
  float* summary(int time) { return summaries_.data() + time * (summaries_.size() / times_); }
  /// `data` is [times][states + observed][batch]. No gradient reaches the forward network.
  void add_step(Operations& list, const MixturePass& forward, const float* data,
                Standardization scaling);

 private:
  FitBuffers buffers_;
  MixtureArchitecture architecture_;
  int times_;
  Index batch_;
  MixturePass pass_;
  Buffer<std::int32_t> state_rows_, input_rows_, summary_rows_;
  Buffer<float> summaries_;
  Buffer<std::int32_t> data_rows_;
  Buffer<float> reversed_, head_gradients_;
};

}  // namespace ddf
