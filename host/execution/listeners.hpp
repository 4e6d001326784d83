// How a long job reports its warnings and its progress, and how it is cancelled.
#pragma once

#include <functional>
#include <string>

#include "core/base/error.hpp"
#include "core/base/portable.hpp"
#include "host/training/loss_record.hpp"

namespace ddf {

struct TrainingStatus {
  LossRecord latest;
  int intervals = 0;
  bool interval_ended = false;
  double seconds_left = 0;
  bool may_take_longer = false;  ///< With early stopping, `seconds_left` is a lower bound.
  double done = 0;               ///< The share of the steps, as far as that is known.
};

struct FitStatus {
  std::string stage;
  Index runs = 0;   ///< How often this rank has run the filter.
  double best = 0;  ///< The highest log-evidence so far.
  double done = 0;  ///< The share of the stage, where that is known.
};

/// The callbacks of a job. Only `warn` must be set.
struct Listeners {
  Warn warn;
  /// Hears how many of this rank's sequences are done, from one thread at a time.
  std::function<void(Index done, Index total)> tally;
  std::function<void(const TrainingStatus&)> training;  ///< Hears of every training step.
  /// Asked after every row or step, perhaps from several threads at once.
  std::function<bool()> should_stop;
  /// Hears of every run of the filter in a fit, from one thread at a time.
  std::function<void(const FitStatus&)> fitting;
  /// Hears of so many more rows of a user's sequences, perhaps from several threads at once.
  std::function<void(Index rows)> advanced;

  bool stopping() const { return should_stop && should_stop(); }
  void throw_if_stopping() const {
    if (stopping()) throw Cancelled("the job was cancelled");
  }
};

}  // namespace ddf
