// Estimating a problem's parameters from a user's sequences. Every rank gets the whole result.
#pragma once

#include <filesystem>
#include <optional>
#include <span>

#include "core/sequence.hpp"
#include "host/execution/worker_pool.hpp"
#include "host/fit/journal.hpp"
#include "host/fit/results.hpp"
#include "host/methods/estimator.hpp"

namespace ddf {

struct FitJob {
  int starts = 4;
  bool posterior = false;
  int chains = 4;
  std::optional<int>
      draws;  ///< The length of each Markov chain. By default they run until they converge.
  fit::Checkpointing checkpointing;
};

/// The problem's own method if it names one, and else the one that `auto` takes.
/// Throws an InputError for a method that cannot fit, or a mistake in [fit].
Estimator estimator_for_fit(const Config& config);

/// A fit that is cancelled or does not converge leaves a checkpoint.
FitResult fit_parameters(const Device& device, const Estimator& estimator,
                         std::span<const Sequence> sequences, const FitJob& job,
                         const Listeners& listeners);

/// The same method, on the problem with the estimates in place.
Estimator fitted_estimator(const Estimator& estimator, const FitResult& fit);

/// Writes estimates.csv, problem.toml, and for a posterior draws.csv.
void write_fit_tables(const std::filesystem::path& folder, const FitResult& fit);

}  // namespace ddf
