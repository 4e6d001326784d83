// What a trainer minimises: everything in a training step before the optimiser.
#pragma once

#include <memory>
#include <span>
#include <string>
#include <vector>

#include "core/base/error.hpp"
#include "host/networks/dense_layer.hpp"
#include "host/training/batch_share.hpp"
#include "host/training/plan.hpp"

namespace ddf {

/// A run of steps that one recording serves, since they share a fit and its data.
struct Segment {
  FitId id;
  Index epoch = 0;               ///< Counts the passes over a fixed data set.
  std::uint32_t generation = 0;  ///< Counts how often the pools have been drawn anew.

  friend bool operator==(const Segment&, const Segment&) = default;
};

/// Where the trainer keeps a fit in the back end's memory.
struct FitBuffers {
  const float* parameters = nullptr;
  const float* frozen = nullptr;  ///< The network that the fit before left.
  float* gradient = nullptr;
  /// Each step adds its terms to these, [Plan::loss_count] in one process.
  float* losses = nullptr;
  const TrainingClock* clock = nullptr;
};

/// What an objective is made from.
struct FitSetup {
  Backend& backend;
  TrainedModel model;                               ///< The model as it was when the run began.
  const std::vector<std::vector<float>>& finished;  ///< The trainer adds each interval's network.
  FitBuffers buffers;
  Warn warn;
  const Ranks& ranks;
};

class Objective {
 public:
  explicit Objective(FitSetup setup) : setup_(std::move(setup)) {}
  Objective(const Objective&) = delete;
  Objective& operator=(const Objective&) = delete;
  virtual ~Objective() = default;

  /// Makes the segment's data, which depend on nothing else, and returns the operations that draw a
  /// mini-batch and give its loss and gradient. They stay valid until the next call.
  virtual Operations prepare(const Segment& segment) = 0;
  /// Is called before each step of the prepared segment, with the step's number in the fit.
  virtual void begin_step(Index /*step*/) {}
  /// The arrays [rows][batch] in the back end's memory that one step leaves for the next.
  virtual std::vector<std::span<float>> carried() { return {}; }
  /// Turns a mean of the losses into the positive figure that users see.
  virtual double shown(double mean_loss) const { return mean_loss; }

 protected:
  const TrainedModel& model() const { return setup_.model; }
  const std::vector<std::vector<float>>& finished() const { return setup_.finished; }
  void warn(const std::string& text) const { setup_.warn(text); }
  Backend& backend() const { return setup_.backend; }
  const Config& config() const { return model().config; }
  const Problem& problem() const { return config().problem; }
  const Climatology& climatology() const { return model().climatology; }
  const FitBuffers& buffers() const { return setup_.buffers; }
  const BatchShare& share() const { return share_; }
  /// These have this rank's batch and groups, where config() has those of the whole run.
  const TrainSettings& train() const { return share_.train(); }

  /// Winding a stream back by whole epochs draws the fixed data set again, so it is never stored.
  Draws draws(const Segment& segment, Purpose purpose) const {
    const auto rewind = static_cast<std::uint32_t>(-segment.epoch * train().dataset);
    const Index first =
        purpose == Purpose::kBatchSequences ? share_.first_sequence() : share_.first_sample();
    return {{config().settings.seed.value, purpose, Plan(config()).series(segment.id), rewind,
             static_cast<std::uint32_t>(first)},
            buffers().clock};
  }

 private:
  FitSetup setup_;
  BatchShare share_{config().settings, setup_.ranks};
};

/// The objective of the model's method. The back end, the model and the ranks must outlive it.
inline std::unique_ptr<Objective> make_objective(Backend& backend, const TrainedModel& model,
                                                 const FitBuffers& buffers, const Warn& warn,
                                                 const Ranks& ranks = alone()) {
  return model.config.settings.learner->make_objective(
      {backend, model, model.networks, buffers, warn, ranks});
}

}  // namespace ddf
