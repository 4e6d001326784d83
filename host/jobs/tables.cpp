#include "host/jobs/tables.hpp"

#include <algorithm>

#include <utility>
#include "core/layout.hpp"
#include "host/files/input.hpp"
#include "host/files/table_writer.hpp"
#include "host/jobs/live_filter.hpp"
#include "host/jobs/simulate.hpp"

namespace ddf {
namespace {

using Names = std::vector<std::string>;

Names prefixed(const std::string& prefix, Names names) {
  for (std::string& name : names) name.insert(0, prefix);
  return names;
}

Names header(const Problem& problem, const std::vector<Names>& parts) {
  Names columns{"sequence", problem.time.column};
  for (const Names& part : parts) append(columns, part);
  return columns;
}

void start_row(TableWriter& table, const Sequence& sequence, std::size_t time) {
  table.text(sequence.label);
  table.time(sequence.times[time], sequence.calendar);
}

/// Row `row` of values [rows][size].
void add_numbers(TableWriter& table, std::span<const double> values, std::size_t row,
                 std::size_t size) {
  for (const double value : values.subspan(row * size, size)) table.number(value);
}

Names estimate_header(const Problem& problem) {
  return header(problem, {prefixed("mean_", problem.state_names),
                          prefixed("sd_", problem.state_names),
                          {"log_evidence", "ess"}});
}

void end_with_estimate(TableWriter& table, const Estimate& estimate) {
  for (const double mean : estimate.mean) table.number(mean);
  for (const double sd : estimate.sd) table.number(sd);
  table.number(estimate.log_evidence);
  table.number(estimate.ess);
  table.end_row();
}

}  // namespace

void write_simulation(const std::filesystem::path& path, Backend& backend, const Config& config,
                      Index sequences, const Listeners& listeners) {
  const Problem& problem = config.problem;
  TableWriter table(path,
                    header(problem, {problem.state_names, observation_columns(problem).values}));
  simulate_sequences(backend, config, sequences, listeners, [&](const Sequence& sequence) {
    for (std::size_t time = 0; time < sequence.times.size(); ++time) {
      start_row(table, sequence, time);
      add_numbers(table, sequence.states, time, problem.states());
      add_numbers(table, sequence.observations, time, problem.observed());
      add_numbers(table, sequence.inputs, time, problem.inputs.in_rows());
      table.end_row();
    }
  });
  table.commit();
}

void write_estimates(const std::filesystem::path& path, const Problem& problem,
                     std::span<const Sequence> sequences,
                     const std::vector<std::vector<Estimate>>& estimates) {
  TableWriter table(path, estimate_header(problem));
  for (std::size_t s = 0; s < sequences.size(); ++s) {
    for (std::size_t time = 0; time < estimates[s].size(); ++time) {
      start_row(table, sequences[s], time);
      end_with_estimate(table, estimates[s][time]);
    }
  }
  table.commit();
}

std::optional<std::vector<Sequence>> write_live_estimates(Backend& backend,
                                                          const Estimator& estimator,
                                                          const Warn& warn) {
  const Problem& problem = estimator.problem();
  LiveFilter filter(estimator, backend, warn);
  TableWriter table("", estimate_header(problem));  // The header goes out with the first answer.
  const auto answer = [&](const ObservationRow& row) {
    const Estimate estimate = filter.answer(row);
    table.text(row.label);
    table.time(row.time, row.calendar);
    end_with_estimate(table, estimate);
    table.flush();
  };
  ObservationStream stream(input_name("-"), observation_columns(problem), answer, warn);
  feed_standard_input(stream);
  auto whole = stream.finish();
  filter.finish();
  if (!whole) return std::nullopt;
  return split_inputs(problem, std::move(*whole));
}

void write_densities(const std::filesystem::path& path, const Problem& problem,
                     std::span<const Sequence> sequences, const Points& points,
                     std::span<const double> log_densities) {
  TableWriter table(path, header(problem, {problem.state_names, {"log_density"}}));
  for (std::size_t i = 0; i < points.where.size(); ++i) {
    start_row(table, sequences[points.where[i].sequence], points.where[i].time);
    add_numbers(table, points.states, i, problem.states());
    table.number(log_densities[i]);
    table.end_row();
  }
  table.commit();
}

}  // namespace ddf
