#pragma once

#include "backend/buffer.hpp"
#include "bench/peer/peer.hpp"
#include "host/training/checkpoint.hpp"
#include "host/training/objective.hpp"

namespace ddf::bench {

/// The step that the trainer records, in the middle interval, where the history is half full.
class OurStep {
 public:
  OurStep(Backend& backend, const Config& config);

  /// These two come before any `take`, and `answer` first.
  peer::LossAndGradient answer();
  /// The weights as "value.…" and "gradient.…", and the pools and the mini-batch as "data.…".
  peer::StepInput input() const;

  void take() { recording_->replay(); }

 private:
  Operations prepare();
  TensorFile named(const std::vector<float>& flat) const;
  Tensor fetch(const float* values, Index rows, Index columns) const;

  Backend& backend_;
  Checkpoint start_;
  int interval_;
  Buffer<float> parameters_, frozen_, gradient_, first_moments_, second_moments_, losses_;
  Buffer<TrainingClock> clock_;
  std::unique_ptr<Objective> objective_;
  Operations list_;
  std::unique_ptr<Recording> recording_;
};

/// A start whose every weight matters: those that training starts at zero are not.
Checkpoint random_start(Backend& backend, const Config& config);

/// A filter of such weights, which takes as long as a trained one.
TrainedModel random_model(Backend& backend, const Config& config);

}  // namespace ddf::bench
