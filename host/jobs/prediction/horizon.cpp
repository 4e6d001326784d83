#include "host/jobs/prediction/horizon.hpp"

#include <fmt/core.h>

#include <cmath>
#include <limits>

#include "core/base/error.hpp"
#include "core/base/layout.hpp"
#include "core/base/nearest.hpp"
#include "host/execution/follow.hpp"

namespace ddf {
namespace {

/// A table's row within this share of a step from a forecast's time stands for that time, as months
/// rounded to a few digits must.
constexpr double kSameTime = 0.01;

std::size_t past_rows(const Problem& problem, const Sequence& sequence) {
  if (problem.inputs.in_rows() == 0) return sequence.times.size();
  Index end = std::ssize(sequence.observations);
  while (end > 1 && std::isnan(sequence.observations[end - 1])) --end;
  return ceil_div(end, problem.observed());
}

void add_unobserved_row(const Problem& problem, Sequence& sequence, double time,
                        std::span<const double> inputs) {
  sequence.times.push_back(time);
  sequence.observations.resize(sequence.times.size() * problem.observed(),
                               std::numeric_limits<double>::quiet_NaN());
  append(sequence.inputs, inputs);
}

[[noreturn]] void refuse_unknown_inputs(const Problem& problem, const Sequence& sequence,
                                        double needed) {
  throw InputError(fmt::format(
      "sequence {}: the forecast needs the input{} {} until {}, but the table ends at {}; add rows "
      "with the future inputs and empty observations, or give inputs.file",
      sequence.label, problem.inputs.in_rows() == 1 ? "" : "s", join(problem.inputs.names),
      time_text(problem, {.times = {needed}, .calendar = sequence.calendar}, 0),
      time_text(problem, sequence, sequence.times.size() - 1)));
}

}  // namespace

Sequence Horizon::whole() const {
  const auto append_later = [&](std::vector<double>& to, std::span<const double> rows) {
    append(to, rows.subspan(rows.size() / future.times.size()));
  };
  Sequence both = past;
  append_later(both.times, future.times);
  append_later(both.observations, future.observations);
  append_later(both.inputs, future.inputs);
  return both;
}

Horizon horizon_of(const Problem& problem, const Sequence& sequence, int steps) {
  const InputTable table{static_cast<std::size_t>(problem.inputs.in_rows()), sequence.times,
                         sequence.inputs};
  std::size_t next = past_rows(problem, sequence);
  Horizon horizon{sequence, {.label = sequence.label, .calendar = sequence.calendar}};
  auto& [past, future, reported] = horizon;
  past.times.resize(next);
  past.observations.resize(next * problem.observed());
  past.inputs.resize(next * table.width);
  add_unobserved_row(problem, future, past.times.back(), table.row(next - 1));

  const TimeGrid grid{.start = past.times.back(), .step = problem.time.step};
  const double slack = kSameTime * grid.step;
  if (table.width > 0 && grid.time(steps) > table.times.back() + slack)
    refuse_unknown_inputs(problem, sequence, grid.time(steps));
  for (int k = 1; k <= steps; ++k) {
    const double time = grid.time(k);
    for (; next < table.times.size() && table.times[next] <= time + slack; ++next)
      add_unobserved_row(problem, future, table.times[next], table.row(next));
    if (future.times.back() < time - slack)
      add_unobserved_row(problem, future, time, table.at(time, problem.inputs.interpolation));
    reported.push_back(future.times.size() - 1);
  }
  return horizon;
}

}  // namespace ddf
