#include "host/jobs/filter.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>
#include <map>

#include <filesystem>
#include "core/layout.hpp"
#include "host/jobs/follow.hpp"

namespace ddf {
namespace {

constexpr Index kLargestBlock = 256;
constexpr Index kLargestGpuBlock = 4096;
/// Bounds the memory of one question about the density.
constexpr std::size_t kValuesPerCall = std::size_t{1} << 21;

/// What a job does at each row. Members are counted from the first of all sequences.
struct Visits {
  std::function<void(const Analysis& analysis)> take;
  std::function<void(Filter& filter, SequenceRange members, std::size_t time)> ask;
};

/// Returns this rank's share of the sequences.
Share follow_all(const Device& device, const Estimator& estimator,
                 std::span<const Sequence> sequences, const Listeners& listeners,
                 const Visits& visits) {
  if (const auto text = far_start_text(estimator.problem(), sequences)) listeners.warn(*text);
  const bool feeds_gpu = device.is_gpu && estimator.bytes() > 0;
  const WorkerPool pool(
      device, std::ssize(sequences),
      {feeds_gpu ? kLargestGpuBlock : kLargestBlock, estimator.bytes(), feeds_gpu});
  std::vector<Warnings> by_block(pool.blocks());
  pool.run(
      [&](Backend& backend, Index block, SequenceRange range) {
        const std::unique_ptr<Filter> filter = estimator.make_filter(backend);
        const auto pass_on = [&](Analysis analysis) {
          listeners.throw_if_stopping();
          analysis.members.first += range.first;
          if (visits.take) visits.take(analysis);
        };
        const auto ask = [&](SequenceRange members, std::size_t time) {
          if (visits.ask) visits.ask(*filter, {members.first + range.first, members.count}, time);
        };
        by_block[block] =
            follow(*filter, estimator.problem(), sequences.subspan(range.first, range.count),
                   range.first, pass_on, ask)
                .warnings;
      },
      listeners.tally);
  Warnings all;
  for (const Warnings& warnings : by_block) all.merge(warnings);
  pass_to_leader(
      *device.ranks, [&](PacketWriter& packet) { all.write(packet); },
      [&](PacketReader& packet) { all.read(packet); });
  for (const std::string& line : all.lines()) listeners.warn(line);
  return pool.own();
}

/// For each member of a batch, the indices of its points.
using Wanted = std::vector<std::span<const std::size_t>>;

/// Takes some points of every member at once; those who have fewer are padded.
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

void collect_estimates(const Ranks& ranks, std::vector<std::vector<Estimate>>& estimates) {
  const auto write = [&](PacketWriter& packet) {
    for (std::size_t sequence = 0; sequence < estimates.size(); ++sequence) {
      for (const auto& [mean, sd, log_evidence, ess] : estimates[sequence])
        packet.write(sequence, mean, sd, log_evidence, ess);
    }
  };
  pass_to_leader(ranks, write, [&](PacketReader& packet) {
    while (!packet.empty()) {
      std::size_t sequence = 0;
      Estimate estimate;
      packet.read(sequence, estimate.mean, estimate.sd, estimate.log_evidence, estimate.ess);
      estimates.at(sequence).push_back(std::move(estimate));
    }
  });
}

void collect_densities(const Ranks& ranks, Share sequences, const Points& points,
                       std::vector<double>& values) {
  const auto write = [&](PacketWriter& packet) {
    for (std::size_t i = 0; i < values.size(); ++i) {
      if (sequences.holds(static_cast<Index>(points.where[i].sequence))) packet.write(i, values[i]);
    }
  };
  pass_to_leader(ranks, write, [&](PacketReader& packet) {
    while (!packet.empty()) {
      std::size_t i = 0;
      packet.read(i);
      packet.read(values.at(i));
    }
  });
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

std::vector<std::vector<Estimate>> filter_sequences(const Device& device,
                                                    const Estimator& estimator,
                                                    std::span<const Sequence> sequences,
                                                    const Listeners& listeners) {
  std::vector<std::vector<Estimate>> estimates(sequences.size());
  const auto take = [&](const Analysis& analysis) {
    for (Index member = 0; member < analysis.members.count; ++member)
      estimates[analysis.members.first + member].push_back(analysis.estimates[member]);
  };
  follow_all(device, estimator, sequences, listeners, {.take = take});
  collect_estimates(*device.ranks, estimates);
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
  const Share own = follow_all(device, estimator, sequences, listeners, {.ask = ask});
  collect_densities(*device.ranks, own, points, values);
  return values;
}

}  // namespace ddf
