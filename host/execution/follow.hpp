// The loop that takes a filter through the rows of sequences, and the messages that name a row.
#pragma once

#include <functional>
#include <optional>
#include <span>
#include <string>
#include <vector>

#include "core/filter.hpp"
#include "core/sequence.hpp"
#include "host/execution/warnings.hpp"
#include "models/problem.hpp"

namespace ddf {

/// The back ends square observations and points in float, which this leaves room for.
constexpr double kLargestValue = 1e15;

/// Names a row's time for a message, as in "t = 0.3" or by its date.
std::string time_text(const Problem& problem, const Sequence& sequence, std::size_t row);

/// Names a row for a message, as in "sequence 7, t = 0.3".
std::string place_text(const Problem& problem, const Sequence& sequence, std::size_t row);

/// Returns a warning if some sequence begins far longer after the prior than its rows lie apart. If
/// nobody has set time.start, it throws an InputError instead.
std::optional<std::string> far_start_text(const Problem& problem,
                                          std::span<const Sequence> sequences);

/// The time, the inputs and the parameters that the model reads at a row.
Context context_at(const Problem& problem, const Sequence& sequence, std::size_t row);

/// What a filter has found for one row of a batch, just after its update.
struct Analysis {
  SequenceRange members;              ///< Counted from the first of the sequences being followed.
  std::size_t time;                   ///< An index into their times.
  std::vector<Estimate>& estimates;   ///< The last reader may move them out.
  std::span<const Warning> warnings;  ///< This row's warnings so far.
};

/// What following some sequences leaves behind.
struct Followed {
  Warnings warnings;
  double seconds = 0;  ///< Spent on filtering, without the visits, if it was timed.
};

/// Timing is optional, since reading the clock takes as long as a small filter's row.
enum class Timing { kOff, kOn };

/// Callbacks that question a filter within a row: after its forecast, and after its update but
/// before its estimates are read, so that a GPU can fetch both answers in one wait. They get the
/// batch's sequences by their numbers among all.
using Question = std::function<void(SequenceRange members, std::size_t time)>;
struct Questions {
  Question of_posterior, of_prediction;
};

/// Gives the filter the batch's observations at one of their times. Errors name the sequence.
/// `first` is the number of the batch's first sequence.
std::vector<Estimate> assimilate_batch(Filter& filter, std::span<const Sequence> batch,
                                       std::size_t time, const Problem& problem,
                                       const Questions& questions = {}, Index first = 0);

/// Filters the sequences and calls `visit` after each row. Neighbours that have the same times form
/// a batch. `first` numbers the first sequence. Errors and warnings name the sequence and the time.
Followed follow(Filter& filter, const Problem& problem, std::span<const Sequence> sequences,
                Index first, const std::function<void(const Analysis&)>& visit,
                const Questions& questions = {}, Timing timing = Timing::kOn);

}  // namespace ddf
