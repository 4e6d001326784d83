#include "host/jobs/filter.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>
#include <map>

#include "core/base/layout.hpp"
#include "core/packet.hpp"
#include "host/execution/blocks.hpp"
#include "host/jobs/device_choice.hpp"
#include "host/jobs/prediction/marginals.hpp"

namespace ddf {
namespace {

/// Bounds the memory of one question about the density.
constexpr std::size_t kValuesPerCall = std::size_t{1} << 21;

/// For each member of a batch, the indices of its points.
using Wanted = std::vector<std::span<const std::size_t>>;

/// Evaluates up to `count` points of every member at once, and removes them from `wanted`.
void answer_some(Filter& filter, const Points& points, Wanted& wanted, std::size_t count,
                 std::vector<double>& values) {
  const std::size_t d = points.states.size() / points.where.size();
  std::vector<double> states(wanted.size() * count * d);
  for (std::size_t member = 0; member < wanted.size(); ++member) {
    for (std::size_t j = 0; j < std::min(count, wanted[member].size()); ++j) {
      std::copy_n(&points.states[wanted[member][j] * d], d, &states[(member * count + j) * d]);
    }
  }
  const std::vector<double> answers = filter.log_density(states);
  for (std::size_t member = 0; member < wanted.size(); ++member) {
    const std::size_t taken = std::min(count, wanted[member].size());
    for (std::size_t j = 0; j < taken; ++j) values[wanted[member][j]] = answers[member * count + j];
    wanted[member] = wanted[member].subspan(taken);
  }
}

}  // namespace

ColumnNames observation_columns(const Problem& problem) {
  ColumnNames columns{problem.time.column, problem.observation_names, {}, problem.reading};
  append(problem.inputs.table ? columns.given_elsewhere : columns.values, problem.inputs.names);
  return columns;
}

std::vector<Sequence> split_inputs(const Problem& problem, std::vector<Sequence> sequences) {
  const std::size_t m = problem.observed();
  const std::size_t width = problem.inputs.in_rows();
  if (width == 0) return sequences;
  for (Sequence& sequence : sequences) {
    const std::vector<double> both = std::exchange(sequence.observations, {});
    InputTable table{width, sequence.times};
    for (std::span<const double> rest = both; !rest.empty(); rest = rest.subspan(m + width)) {
      append(sequence.observations, rest.first(m));
      append(table.values, rest.subspan(m, width));
    }
    if (const auto empty = table.fill_gaps(problem.inputs.interpolation)) {
      throw InputError(fmt::format(
          "sequence {}: the input {} has no value at {}, nor at any later time", sequence.label,
          problem.inputs.names[*empty], time_text(problem, sequence, 0)));
    }
    sequence.inputs = std::move(table.values);
  }
  return sequences;
}

std::vector<Sequence> read_sequences(const std::filesystem::path& path, const Problem& problem,
                                     const Warn& warn) {
  return split_inputs(problem, read_observations(path, observation_columns(problem), warn));
}

Points read_points(const std::filesystem::path& path, const Problem& problem,
                   const std::vector<Sequence>& sequences, const Warn& warn) {
  const ColumnNames columns{problem.time.column, problem.state_names, {}, problem.reading};
  return read_points(path, columns, sequences, warn);
}

std::vector<std::vector<Estimate>> filter_sequences(
    const Device& device, const Estimator& estimator, std::span<const Sequence> sequences,
    const Listeners& listeners, std::span<const double> levels, const FilterHooks& hooks) {
  check_levels(levels);
  std::vector<std::vector<Estimate>> estimates(sequences.size());
  const auto work = [&](Backend& backend, Filter& filter, SequenceRange block) {
    std::fill_n(estimates.begin() + block.first, block.count, std::vector<Estimate>());
    if (hooks.begun) hooks.begun(block);
    const auto take = [&](const Analysis& analysis) {
      if (hooks.analysed) hooks.analysed(filter, analysis);
      const auto particles = levels.empty() ? std::vector<Particles>() : filter.particles();
      for (Index member = 0; member < analysis.members.count; ++member) {
        const Index sequence = analysis.members.first + member;
        if (analysis.time == 0) estimates[sequence].reserve(sequences[sequence].times.size());
        Estimate& own = estimates[sequence].emplace_back(std::move(analysis.estimates[member]));
        if (!levels.empty()) own.quantiles = state_quantiles(particles[member], levels);
      }
    };
    Questions questions;
    if (hooks.predicted)
      questions.of_prediction =
          std::bind_front(hooks.predicted, std::ref(backend), std::ref(filter));
    return follow_block(filter, estimator.problem(), sequences.subspan(block.first, block.count),
                        block.first, listeners, take, questions);
  };
  const auto rehearse = [&](const Device& rival, auto part, const Listeners& quiet) {
    filter_sequences(rival, estimator, part, quiet, levels);
  };
  // The hooks' questions cannot be rehearsed, and may take most of the time.
  const Device chosen =
      hooks.analysed || hooks.predicted
          ? device
          : device_for_sequences(device, estimator, sequences, listeners, rehearse);
  run_blocks(chosen, estimator, sequences, listeners, {work, !levels.empty() || hooks.predicted});
  collect_values(*device.ranks, estimates);
  return estimates;
}

std::vector<double> density_at_points(const Device& device, const Estimator& estimator,
                                      std::span<const Sequence> sequences, const Points& points,
                                      const Listeners& listeners) {
  for (const double value : points.states) {
    if (std::abs(value) <= kLargestValue) continue;
    throw InputError(fmt::format("a point has the coordinate {}, beyond the limit of {:g}", value,
                                 kLargestValue));
  }
  std::map<std::pair<std::size_t, std::size_t>, std::vector<std::size_t>> by_place;
  for (std::size_t i = 0; i < points.where.size(); ++i)
    by_place[{points.where[i].sequence, points.where[i].time}].push_back(i);

  std::vector<double> values(points.where.size());
  const auto ask = [&](Filter& filter, SequenceRange members, std::size_t time) {
    Wanted wanted(members.count);
    for (std::size_t member = 0; member < wanted.size(); ++member) {
      const auto found = by_place.find({members.first + member, time});
      if (found != by_place.end()) wanted[member] = found->second;
    }
    const std::size_t most = 1 + kValuesPerCall / (wanted.size() * estimator.problem().states());
    while (const std::size_t left =
               std::ranges::max(wanted, {}, &Wanted::value_type::size).size()) {
      answer_some(filter, points, wanted, std::min(left, most), values);
    }
  };
  const auto work = [&](Backend& /*backend*/, Filter& filter, SequenceRange block) {
    return follow_block(filter, estimator.problem(), sequences.subspan(block.first, block.count),
                        block.first, listeners, {}, {std::bind_front(ask, std::ref(filter))});
  };
  run_blocks(device, estimator, sequences, listeners, {work});
  // Each rank has left zeros at the points of the others' sequences.
  for (const std::vector<double>& other : gather_values(*device.ranks, values))
    std::ranges::transform(values, other, values.begin(), std::plus{});
  return values;
}

}  // namespace ddf
