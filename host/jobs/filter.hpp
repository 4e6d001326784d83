// Filtering a user's sequences, in parallel. Of several ranks, only the leader gets whole results.
#pragma once

#include <span>
#include <vector>

#include <filesystem>
#include "core/sequence.hpp"
#include "host/execution/follow.hpp"
#include "host/execution/worker_pool.hpp"
#include "host/files/data_files.hpp"
#include "host/methods/estimator.hpp"

namespace ddf {

/// The columns of a table of observations: the sensors, then the inputs that come with rows.
ColumnNames observation_columns(const Problem& problem);

/// Sets the inputs of sequences that were read with those columns apart, and fills their gaps.
std::vector<Sequence> split_inputs(const Problem& problem, std::vector<Sequence> sequences);

/// Both, for a file.
std::vector<Sequence> read_sequences(const std::filesystem::path& path, const Problem& problem,
                                     const Warn& warn);

/// Looks on as a job filters, from several threads. It sees each sequence from one of them.
struct Onlooker {
  std::function<void(Backend& backend, Filter& filter, SequenceRange members, std::size_t row)>
      predicted;
  std::function<void(Filter& filter, const Analysis& analysis)> analysed;
  /// Comes before these sequences are filtered, which may happen again with another filter.
  std::function<void(SequenceRange sequences)> begun;
};

/// [sequences][times], with the quantiles at these levels.
std::vector<std::vector<Estimate>> filter_sequences(
    const Device& device, const Estimator& estimator, std::span<const Sequence> sequences,
    const Listeners& listeners, std::span<const double> levels = {}, const Onlooker& onlooker = {});

/// The log-density at each point.
std::vector<double> density_at_points(const Device& device, const Estimator& estimator,
                                      std::span<const Sequence> sequences, const Points& points,
                                      const Listeners& listeners);

}  // namespace ddf
