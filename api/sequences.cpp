// Converts between the users' rows and the library's flat arrays.
#include <fmt/core.h>

#include <algorithm>
#include <cmath>
#include <utility>

#include "api/internals.hpp"
#include "core/base/layout.hpp"
#include "host/files/text/date_text.hpp"
#include "host/jobs/filter.hpp"

namespace ddf::api {
namespace {

/// The calendar that gave the first row its date.
std::optional<Calendar> calendar_of(const Sequence& sequence, const ddf::Problem& problem) {
  std::optional<Instant> origin =
      sequence.dates.empty() ? std::nullopt : parse_iso(sequence.dates.front());
  if (!origin) return std::nullopt;
  Calendar calendar{.origin = *origin,
                    .unit = problem.reading.calendar_from(*origin).unit,
                    .zone = problem.reading.zone};
  calendar.origin = calendar.instant_of(-sequence.times.front());
  return calendar;
}

}  // namespace

std::vector<std::vector<double>> split_rows(std::span<const double> values, Index width) {
  std::vector<std::vector<double>> rows;
  for (auto row = values.begin(); row != values.end(); row += width)
    rows.emplace_back(row, row + width);
  return rows;
}

void check_row(const ddf::Problem& problem, double time, const std::vector<double>& observations,
               const std::vector<double>& inputs) {
  const std::string& column = problem.time.column;
  if (!std::isfinite(time)) throw InputError(fmt::format("{} = {} is not a time", column, time));
  if (std::ssize(observations) != problem.observed()) {
    throw InputError(fmt::format("expected {} observations, not {}; a missing one is NaN",
                                 problem.observed(), observations.size()));
  }
  if (std::ssize(inputs) != problem.inputs.in_rows()) {
    throw InputError(fmt::format("expected {} inputs at {} = {}, not {}", problem.inputs.in_rows(),
                                 column, time, inputs.size()));
  }
  if (std::ranges::any_of(observations, [](double y) { return std::abs(y) > kLargestValue; })) {
    throw InputError(fmt::format("an observation at {} = {} is beyond the limit of {:g}", column,
                                 time, kLargestValue));
  }
}

std::vector<ddf::Sequence> taken_in(const std::vector<Sequence>& sequences,
                                    const ddf::Problem& problem) {
  std::vector<ddf::Sequence> all;
  for (const Sequence& given : sequences) {
    const std::size_t rows = given.times.size();
    const bool has_inputs = !given.inputs.empty();
    if (rows == 0 || given.observations.size() != rows ||
        (has_inputs && given.inputs.size() != rows) || !std::ranges::is_sorted(given.times)) {
      throw InputError(fmt::format(
          "sequence {} needs times that never decrease, and a row for each", given.label));
    }
    ddf::Sequence& own = all.emplace_back(ddf::Sequence{given.label, given.times});
    for (std::size_t k = 0; k < rows; ++k) {
      const std::vector<double> inputs = has_inputs ? given.inputs[k] : std::vector<double>();
      check_row(problem, given.times[k], given.observations[k], inputs);
      append(own.observations, given.observations[k]);
      append(own.observations, inputs);
    }
    own.calendar = calendar_of(given, problem);
    own.source = given.source;
  }
  return split_inputs(problem, std::move(all));
}

Sequence published(ddf::Sequence sequence, const ddf::Problem& problem) {
  std::vector<std::string> dates;
  for (std::size_t k = 0; sequence.calendar && k < sequence.times.size(); ++k)
    dates.push_back(sequence.calendar->text_of(sequence.times[k]));
  return {std::move(sequence.label),
          std::move(sequence.times),
          split_rows(sequence.observations, problem.observed()),
          split_rows(sequence.states, problem.states()),
          split_rows(sequence.inputs, problem.inputs.in_rows()),
          std::move(dates),
          std::move(sequence.source)};
}

Estimate published(ddf::Estimate estimate) {
  auto quantiles = split_rows(estimate.quantiles, std::ssize(estimate.mean));
  return {std::move(estimate.mean), std::move(estimate.sd), estimate.log_evidence, estimate.ess,
          std::move(quantiles)};
}

std::vector<std::vector<Estimate>> published(std::vector<std::vector<ddf::Estimate>> estimates) {
  std::vector<std::vector<Estimate>> all;
  for (std::vector<ddf::Estimate>& own : estimates) {
    all.emplace_back();
    for (ddf::Estimate& estimate : own) all.back().push_back(published(std::move(estimate)));
  }
  return all;
}

}  // namespace ddf::api
