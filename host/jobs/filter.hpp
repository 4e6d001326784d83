// Filtering a user's sequences, in parallel. Of several ranks, only the leader gets whole results.
#pragma once

#include <filesystem>
#include <span>
#include <vector>

#include "core/sequence.hpp"
#include "host/execution/follow.hpp"
#include "host/execution/worker_pool.hpp"
#include "host/files/data_files.hpp"
#include "host/methods/estimator.hpp"

namespace ddf {

/// The columns of a table of observations: the sensors, then the inputs that come with rows.
ColumnNames observation_columns(const Problem& problem);

/// Separates the inputs from the observations of sequences that were read with observation_columns,
/// and fills the gaps in the inputs.
std::vector<Sequence> split_inputs(const Problem& problem, std::vector<Sequence> sequences);

/// Reads a table of observations and inputs.
std::vector<Sequence> read_sequences(const std::filesystem::path& path, const Problem& problem,
                                     const Warn& warn);

/// Reads a table of the points at which density_at_points is to answer.
Points read_points(const std::filesystem::path& path, const Problem& problem,
                   const std::vector<Sequence>& sequences, const Warn& warn);

/// Callbacks into filter_sequences. They run on several threads, each sequence on one of them.
struct FilterHooks {
  std::function<void(Backend& backend, Filter& filter, SequenceRange members, std::size_t row)>
      predicted;
  std::function<void(Filter& filter, const Analysis& analysis)> analysed;
  /// Called before these sequences are filtered, which may happen again with another filter.
  std::function<void(SequenceRange sequences)> begun;
};

/// Returns the estimates [sequences][times], with the quantiles at these levels.
std::vector<std::vector<Estimate>> filter_sequences(
    const Device& device, const Estimator& estimator, std::span<const Sequence> sequences,
    const Listeners& listeners, std::span<const double> levels = {}, const FilterHooks& hooks = {});

/// Filters the sequences, and returns the log-density at each point.
std::vector<double> density_at_points(const Device& device, const Estimator& estimator,
                                      std::span<const Sequence> sequences, const Points& points,
                                      const Listeners& listeners);

}  // namespace ddf
