// What a trainer minimises: everything in a step before the optimiser.
#pragma once

#include <memory>
#include <span>
#include <vector>

#include "core/base/error.hpp"
#include "host/networks/dense_layer.hpp"
#include "host/training/batch_share.hpp"
#include "host/training/plan.hpp"
#include "host/training/trained_model.hpp"

namespace ddf {

/// Steps that one recording serves: they share a fit, the pools and a pass over the data set.
struct Segment {
  FitId id;
  Index epoch = 0;
  std::uint32_t generation = 0;

  friend bool operator==(const Segment&, const Segment&) = default;
};

/// Where the trainer keeps a fit in the back end's memory.
struct FitBuffers {
  const float* parameters = nullptr;
  const float* frozen = nullptr;  ///< What the fit before left.
  float* gradient = nullptr;
  float* losses = nullptr;  ///< [Plan::loss_count] of the rank's share, to be added to
  const TrainingClock* clock = nullptr;
};

class Objective {
 public:
  Objective(const Objective&) = delete;
  Objective& operator=(const Objective&) = delete;
  virtual ~Objective() = default;

  /// Makes the segment's data, which depend on nothing else, and returns the operations that draw a
  /// mini-batch and give its loss and gradient. They stay valid until the next call.
  virtual Operations prepare(const Segment& segment) = 0;
  /// Comes before each step of the prepared segment, with its number in the fit.
  virtual void begin_step(Index /*step*/) {}
  /// The arrays [rows][batch] in the back end's memory that one step leaves for the next.
  virtual std::vector<std::span<float>> carried() { return {}; }
  /// The positive figure that users see for a mean of the losses.
  virtual double shown(double mean_loss) const { return mean_loss; }

 protected:
  Objective(const TrainedModel& model, const FitBuffers& buffers, const Ranks& ranks)
      : model_(model), buffers_(buffers), share_(model.config, ranks) {}

  /// Of the whole run, from which the pools follow.
  const Config& config() const { return model_.config; }
  const Problem& problem() const { return model_.config.problem; }
  const BatchShare& share() const { return share_; }
  /// With the batch and the groups of this rank.
  const TrainSettings& train() const { return share_.config().settings.train; }
  const Climatology& climatology() const { return model_.climatology; }
  const FitBuffers& buffers() const { return buffers_; }

  /// Winding a stream back by whole epochs draws the fixed data set again, so it is never stored.
  Draws draws(const Segment& segment, Purpose purpose) const {
    const auto rewind = static_cast<std::uint32_t>(-segment.epoch * train().dataset);
    const Index first =
        purpose == Purpose::kBatchSequences ? share_.first_sequence() : share_.first_sample();
    return {{config().settings.seed.value, purpose, Plan(config()).series(segment.id), rewind,
             static_cast<std::uint32_t>(first)},
            buffers_.clock};
  }

 private:
  const TrainedModel& model_;
  FitBuffers buffers_;
  BatchShare share_;
};

/// Whichever the model's method has. The arguments must outlive it.
inline std::unique_ptr<Objective> make_objective(Backend& backend, const TrainedModel& model,
                                                 const FitBuffers& buffers, const Warn& warn,
                                                 const Ranks& ranks = alone()) {
  return model.config.settings.method->training->make_objective(backend, model, buffers, warn,
                                                                ranks);
}

}  // namespace ddf
