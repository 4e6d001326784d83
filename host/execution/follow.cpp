#include "host/execution/follow.hpp"

#include <fmt/core.h>

#include <cmath>

#include "core/base/layout.hpp"
#include "core/base/stopwatch.hpp"
#include "models/input_path.hpp"

namespace ddf {
namespace {

Index batch_size(std::span<const Sequence> sequences, Index capacity) {
  Index count = 1;
  while (count < std::min(capacity, std::ssize(sequences)) &&
         sequences[count].times == sequences.front().times)
    ++count;
  return count;
}

void check_limit(const Sequence& sequence, std::size_t time, std::size_t observed) {
  for (const double value : std::span(sequence.observations).subspan(time * observed, observed)) {
    if (std::abs(value) > kLargestValue) {
      throw InputError(
          fmt::format("sequence {}: the observation {} at time {} is beyond the limit of {:g}; a "
                      "missing value is an empty cell or NaN",
                      sequence.label, value, sequence.times[time], kLargestValue));
    }
  }
}

/// Each member's row, one after another. Only several need to be copied into `joined`.
std::span<const double> rows_at(std::span<const Sequence> batch,
                                std::vector<double> Sequence::* table, std::size_t time,
                                std::size_t width, std::vector<double>& joined) {
  const auto row_of = [&](const Sequence& sequence) {
    return std::span(sequence.*table).subspan(time * width, width);
  };
  if (batch.size() == 1) return row_of(batch.front());
  for (const Sequence& sequence : batch) append(joined, row_of(sequence));
  return joined;
}

}  // namespace

std::string time_text(const Problem& problem, const Sequence& sequence, std::size_t row) {
  const double time = sequence.times[row];
  return fmt::format(
      "{} = {}", problem.time.column,
      sequence.calendar ? sequence.calendar->text_of(time) : fmt::format("{}", time));
}

std::string place_text(const Problem& problem, const Sequence& sequence, std::size_t row) {
  return fmt::format("sequence {}, {}", sequence.label, time_text(problem, sequence, row));
}

Context context_at(const Problem& problem, const Sequence& sequence, std::size_t row) {
  const std::size_t width = problem.inputs.in_rows();
  InputPath path(problem);
  path.add_row(sequence.times[row], std::span(sequence.inputs).subspan(row * width, width));
  return path.at(sequence.times[row]);
}

std::optional<std::string> far_start_text(const Problem& problem,
                                          std::span<const Sequence> sequences) {
  constexpr double kFarGaps = 20;
  const TimeGrid& grid = problem.time;
  if (grid.starts_observed) return std::nullopt;
  const bool is_default = problem.reading.has_default_start;
  for (const Sequence& sequence : sequences) {
    if (sequence.times.empty()) continue;
    const double lead = sequence.times.front() - grid.start;
    // One row alone says nothing of how far rows lie apart, and time.step may be a default too.
    const double usual =
        sequence.times.size() > 1
            ? (sequence.times.back() - sequence.times.front()) / (std::ssize(sequence.times) - 1.0)
            : 5 * (is_default ? std::max(grid.step, 1.0) : grid.step);
    if (lead <= kFarGaps * std::max(usual, grid.step)) continue;
    const std::string distance = fmt::format("{:.0f} steps before the first row at {}",
                                             lead / grid.step, time_text(problem, sequence, 0));
    if (is_default) {
      throw InputError(fmt::format(
          "time.start is not set, and its default of 0 lies {}; set time.start = \"first\" if the "
          "prior is for that row, or else to the time that it is for",
          distance));
    }
    const bool is_dated = problem.reading.start_date && sequence.calendar;
    const std::string start =
        is_dated ? sequence.calendar->text_of(0) : fmt::format("{}", grid.start);
    return fmt::format(
        "the prior at time.start = {} lies {}, so the model runs that long unobserved; if the "
        "prior is for that row, set time.start = \"first\"{}",
        start, distance,
        is_dated && problem.traits().reads_time ? fmt::format(" and time.origin = \"{}\"", start)
                                                : "");
  }
  return std::nullopt;
}

std::vector<Estimate> assimilate_batch(Filter& filter, std::span<const Sequence> batch,
                                       std::size_t time, const Problem& problem,
                                       const Questions& questions, Index first) {
  const std::size_t observed = problem.observed();
  for (const Sequence& sequence : batch) check_limit(sequence, time, observed);
  std::vector<double> joined_observations;
  std::vector<double> joined_inputs;
  const auto observations =
      rows_at(batch, &Sequence::observations, time, observed, joined_observations);
  const auto inputs =
      rows_at(batch, &Sequence::inputs, time, problem.inputs.in_rows(), joined_inputs);
  const auto placed = [](const std::string& label, const Error& error) {
    return fmt::format("sequence {}: {}", label, error.what());
  };
  try {
    filter.predict(batch.front().times[time], inputs);
    if (questions.of_prediction) questions.of_prediction({first, std::ssize(batch)}, time);
    filter.update(observations);
    if (questions.of_posterior) questions.of_posterior({first, std::ssize(batch)}, time);
    return filter.estimates();
  } catch (const MemberError& error) {
    throw InputError(placed(batch[error.member()].label, error));
  } catch (const InputError& error) {
    throw InputError(placed(batch.front().label, error));
  } catch (const ErrorOfMember<BlowUp>& error) {
    throw BlowUp(placed(batch[error.member()].label, error));
  } catch (const BlowUp& error) {
    const std::string last = batch.size() == 1 ? "" : " or one up to " + batch.back().label;
    throw BlowUp(placed(batch.front().label + last, error));
  }
}

Followed follow(Filter& filter, const Problem& problem, std::span<const Sequence> sequences,
                Index first, const std::function<void(const Analysis&)>& visit,
                const Questions& questions, Timing timing) {
  Followed result;
  for (Index done = 0; done < std::ssize(sequences);) {
    const auto batch =
        sequences.subspan(done, batch_size(sequences.subspan(done), filter.capacity()));
    const std::vector<double>& times = batch.front().times;
    Stopwatch stopwatch;
    filter.restart({first + done, std::ssize(batch)});
    for (std::size_t time = 0; time < times.size(); ++time) {
      std::vector<Estimate> estimates =
          assimilate_batch(filter, batch, time, problem, questions, first + done);
      if (timing == Timing::kOn) result.seconds += stopwatch.seconds();
      std::vector<Warning> warnings = filter.take_warnings();
      visit({{done, std::ssize(batch)}, time, estimates, warnings});
      append(warnings, filter.take_warnings());
      for (const Warning& warning : warnings) {
        result.warnings.add(first + done + warning.member,
                            place_text(problem, batch[warning.member], time), warning);
      }
      if (timing == Timing::kOn) stopwatch = {};
    }
    done += std::ssize(batch);
  }
  return result;
}

}  // namespace ddf
