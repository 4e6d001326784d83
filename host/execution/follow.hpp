// Taking a filter through sequences.
#pragma once

#include <functional>
#include <span>
#include <string>
#include <vector>

#include <optional>
#include "core/filter.hpp"
#include "core/sequence.hpp"
#include "host/execution/warnings.hpp"
#include "models/problem.hpp"

namespace ddf {

/// The back ends square observations and points in float, which this leaves room for.
constexpr double kLargestValue = 1e15;

/// Such as "t = 0.3", or the date.
std::string time_text(const Problem& problem, const Sequence& sequence, std::size_t row);

/// The same after the sequence's name.
std::string place_text(const Problem& problem, const Sequence& sequence, std::size_t row);

/// A warning if some sequence begins far longer after the prior than its rows lie apart. If
/// nobody has set time.start, it throws an InputError instead.
std::optional<std::string> far_start_text(const Problem& problem,
                                          std::span<const Sequence> sequences);

/// What the model reads at a row.
Context context_at(const Problem& problem, const Sequence& sequence, std::size_t row);

/// A filter just after an observation.
struct Analysis {
  SequenceRange members;              ///< Counted from the first of the sequences being followed.
  std::size_t time;                   ///< An index into their times.
  std::vector<Estimate>& estimates;   ///< The last to look at them may move them out.
  std::span<const Warning> warnings;  ///< Of this row so far, with members of the batch.
};

struct Followed {
  Warnings warnings;
  double seconds = 0;  ///< Spent on filtering, without the visits, if it was timed.
};

/// Reading the clock takes as long as a small filter's row.
enum class Timing { kOff, kOn };

/// Called within a row: after the forecast, and before the estimates are read.
struct RowHooks {
  std::function<void()> predicted, updated;
};

/// Gives the filter the batch's observations at one of their times. Errors name the sequence.
std::vector<Estimate> assimilate_batch(Filter& filter, std::span<const Sequence> batch,
                                       std::size_t time, const Problem& problem,
                                       const RowHooks& hooks = {});

/// A question that needs no estimates. A filter on a GPU may then fetch both in one wait.
using Question = std::function<void(SequenceRange members, std::size_t time)>;
struct Questions {
  Question of_posterior, of_prediction;
};

/// Batches neighbours that have the same times. `first` numbers the first sequence. Errors and
/// warnings name the sequence and the time.
Followed follow(Filter& filter, const Problem& problem, std::span<const Sequence> sequences,
                Index first, const std::function<void(const Analysis&)>& visit,
                const Questions& questions = {}, Timing timing = Timing::kOn);

}  // namespace ddf
