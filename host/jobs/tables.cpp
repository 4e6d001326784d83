#include "host/jobs/tables.hpp"

#include <fmt/core.h>

#include "core/base/layout.hpp"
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
  Names columns{problem.reading.label_column(), problem.time.column};
  for (const Names& part : parts) append(columns, part);
  return columns;
}

void start_row(TableWriter& table, const Sequence& sequence, std::size_t time) {
  table.text(sequence.label);
  table.time(sequence.times[time], sequence.calendar);
}

/// Writes row `row` of values [rows][size], or empty cells if there are no values.
void add_numbers(TableWriter& table, std::span<const double> values, std::size_t row,
                 std::size_t size) {
  if (!values.empty()) table.numbers(values.subspan(row * size, size));
  for (std::size_t at = 0; values.empty() && at < size; ++at) table.number(std::nullopt);
}

Names quantile_names(const Names& names, std::span<const double> levels) {
  Names all;
  for (const double level : levels) append(all, prefixed(fmt::format("q{}_", level), names));
  return all;
}

Names moment_names(const Names& names) {
  Names all = prefixed("mean_", names);
  append(all, prefixed("sd_", names));
  return all;
}

Names estimate_header(const Problem& problem, std::span<const double> levels) {
  return header(problem, {moment_names(problem.state_names),
                          {"log_evidence", "ess"},
                          quantile_names(problem.state_names, levels)});
}

void add_moments(TableWriter& table, const Estimate& estimate, std::size_t count) {
  add_numbers(table, estimate.mean, 0, count);
  add_numbers(table, estimate.sd, 0, count);
}

void end_with_estimate(TableWriter& table, const Estimate& estimate) {
  add_moments(table, estimate, estimate.mean.size());
  table.number(estimate.log_evidence);
  table.number(estimate.ess);
  table.numbers(estimate.quantiles);
  table.end_row();
}

void write_trajectories(const std::filesystem::path& path, const Problem& problem,
                        std::span<const Sequence> sequences, const SmoothedSequences& smoothed,
                        Index draws) {
  Names columns = header(problem, {problem.state_names});
  columns.insert(columns.begin() + 1, "draw");
  TableWriter table(path, columns);
  for (std::size_t s = 0; s < sequences.size(); ++s) {
    const std::size_t rows = sequences[s].times.size();
    for (std::size_t at = 0; at < draws * rows; ++at) {
      const std::size_t draw = at / rows;
      table.text(sequences[s].label);
      table.number(static_cast<double>(draw));
      table.time(sequences[s].times[at % rows], sequences[s].calendar);
      add_numbers(table, smoothed.draws[s], at, problem.states());
      table.end_row();
    }
  }
  table.commit();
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
                     const std::vector<std::vector<Estimate>>& estimates,
                     std::span<const double> levels) {
  TableWriter table(path, estimate_header(problem, levels));
  for (std::size_t s = 0; s < sequences.size(); ++s) {
    for (std::size_t time = 0; time < estimates[s].size(); ++time) {
      start_row(table, sequences[s], time);
      end_with_estimate(table, estimates[s][time]);
    }
  }
  table.commit();
}

void write_smoothed(const std::filesystem::path& path, const Problem& problem,
                    std::span<const Sequence> sequences, const SmoothedSequences& smoothed,
                    const SmoothJob& job) {
  if (job.draws > 0) {
    write_trajectories(path, problem, sequences, smoothed, job.draws);
    return;
  }
  TableWriter table(path, header(problem, {moment_names(problem.state_names),
                                           quantile_names(problem.state_names, job.levels)}));
  for (std::size_t s = 0; s < sequences.size(); ++s) {
    for (std::size_t time = 0; time < sequences[s].times.size(); ++time) {
      const Estimate& estimate = smoothed.estimates[s][time];
      start_row(table, sequences[s], time);
      add_moments(table, estimate, problem.states());
      table.numbers(estimate.quantiles);
      table.end_row();
    }
  }
  table.commit();
}

void write_forecasts(const std::filesystem::path& path, const Problem& problem,
                     std::span<const Forecast> forecasts, std::span<const double> levels) {
  TableWriter table(path, header(problem, {moment_names(problem.state_names),
                                           moment_names(problem.observation_names),
                                           quantile_names(problem.state_names, levels),
                                           quantile_names(problem.observation_names, levels)}));
  const Estimate unknown;
  for (const auto& [rows, states, observations] : forecasts) {
    for (std::size_t step = 0; step < states.size(); ++step) {
      const Estimate& observed = observations.empty() ? unknown : observations[step];
      start_row(table, rows, step);
      add_moments(table, states[step], problem.states());
      add_moments(table, observed, problem.observed());
      add_numbers(table, states[step].quantiles, 0, levels.size() * problem.states());
      add_numbers(table, observed.quantiles, 0, levels.size() * problem.observed());
      table.end_row();
    }
  }
  table.commit();
}

std::optional<std::vector<Sequence>> write_live_estimates(Backend& backend,
                                                          const Estimator& estimator,
                                                          const Warn& warn,
                                                          std::span<const double> levels) {
  // The header goes out with the first answer.
  TableWriter table("", estimate_header(estimator.problem(), levels));
  const auto write = [&](const ObservationRow& row, const Estimate& estimate) {
    table.text(row.label);
    table.time(row.time, row.calendar);
    end_with_estimate(table, estimate);
    table.flush();
  };
  return filter_standard_input(backend, estimator, warn, levels, write);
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
