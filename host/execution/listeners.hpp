#pragma once

#include <functional>
#include <string>
#include "core/base/error.hpp"
#include "core/base/portable.hpp"
#include "host/training/loss_record.hpp"

namespace ddf {

/// Hears how many of a rank's sequences are done, of how many, from one thread at a time.
using Tally = std::function<void(Index done, Index total)>;

struct TrainingStatus {
  LossRecord latest;
  int intervals = 0;
  bool interval_ended = false;
  double seconds_left = 0;
  bool may_take_longer = false;  ///< The patience decides, and `seconds_left` is the least.
  double done = 0;               ///< The share of the steps, as far as that is known.
};

struct FitStatus {
  std::string stage;
  Index runs = 0;   ///< Of the filter, on this rank.
  double best = 0;  ///< The highest log-evidence so far.
  double done = 0;  ///< The share of the stage, where that is known.
};

/// Who hears of a long job, and may stop it. Only `warn` must be set.
struct Listeners {
  Warn warn;
  Tally tally;
  std::function<void(const TrainingStatus&)> training;  ///< Hears of every step.
  /// Asked after every row or step, perhaps from several threads at once.
  std::function<bool()> should_stop;

  std::function<void(const FitStatus&)>
      fitting;  ///< Hears of every run, from one thread at a time.

  /// Hears of so many more rows of a user's sequences, perhaps from several threads at once.
  std::function<void(Index rows)> advanced;

  bool stopping() const { return should_stop && should_stop(); }
  void throw_if_stopping() const {
    if (stopping()) throw Cancelled("the job was cancelled");
  }
};

}  // namespace ddf
