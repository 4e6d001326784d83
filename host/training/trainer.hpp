// The training loop that all trained methods share: Adam, its schedule, and the order of the fits.
#pragma once

#include <memory>
#include <optional>

#include "backend/buffer.hpp"
#include "host/training/checkpoint.hpp"
#include "host/training/objective.hpp"

namespace ddf {

/// Runs the fits of a plan by Adam: fit a network, freeze it, start the next from it.
/// The caller takes it a step at a time, and may stop and keep a checkpoint after any. With
/// several ranks, all must take each step and ask for each checkpoint.
class Trainer {
 public:
  Trainer(Backend& backend, Checkpoint start, const Warn& warn, const Ranks& ranks = alone());
  Trainer(const Trainer&) = delete;
  Trainer& operator=(const Trainer&) = delete;

  bool finished() const { return plan_.finished(progress_.id); }
  /// Makes one update of the parameters. Throws an Error if training has diverged.
  void step();

  const FitProgress& progress() const { return progress_; }
  /// The mean loss of the latest window of steps, or of the first step until the fit has a window.
  LossRecord latest_loss() const;
  /// The model so far, with the networks of the intervals that are finished.
  const TrainedModel& model() const { return model_; }
  Checkpoint checkpoint() const;

 private:
  const TrainSettings& train() const { return model_.config.settings.train; }
  Segment current_segment() const;
  void record(const Segment& segment);
  void replay();
  void restore_carried(const std::vector<float>& whole);
  std::vector<float> carried() const;
  AdamSettings adam_settings() const;
  TrainingClock host_clock() const;
  void set_clock() { clock_.upload(std::vector{host_clock()}); }
  double mean_loss(Index steps) const;
  void close_window();
  void finish_fit();
  [[noreturn]] void diverged(const std::string& symptom) const;

  Backend& backend_;
  TrainedModel model_;
  FitProgress progress_;
  Plan plan_;
  BatchShare share_;
  Buffer<float> parameters_, first_moments_, second_moments_, gradient_, frozen_;
  Buffer<float> losses_;
  Buffer<TrainingClock> clock_;
  std::unique_ptr<Objective> objective_;
  std::optional<Segment> recorded_;
  std::unique_ptr<Recording> recording_;
  /// With several processes, `recording_` ends at the gradient, which is then reduced over all of
  /// them before `update_` changes the parameters.
  std::unique_ptr<AllReduce> all_reduce_;
  std::unique_ptr<Recording> update_;
};

/// Trains a model from start to end, without checkpoints.
TrainedModel train(Backend& backend, const Config& config, const Warn& warn,
                   const Ranks& ranks = alone());

}  // namespace ddf
