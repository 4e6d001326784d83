// One method's figures for every sequence and time, and the metrics that sum them up.
#pragma once

#include <span>
#include <vector>

#include "core/filter.hpp"
#include "host/jobs/evaluation/results.hpp"
#include "host/settings/config.hpp"

namespace ddf {

/// What the reference filter says at one time of one sequence.
struct ReferenceAnswer {
  std::vector<double> mean;
  std::vector<double> draws;    ///< [samples][d]
  double mean_log_density = 0;  ///< The reference's own, averaged over the draws.
};

/// One method's figures at one time of one sequence. results.hpp explains their names.
struct Score {
  double fme = 0, mae = 0, kld = 0, nll = 0;
  double rmse = 0, crps = 0;
  double squared_error = 0, variance = 0;  ///< Means over the states.
  double covered = 0;  ///< The per cent of the states that lie within their 90 % intervals.
  double kld_capped = 0, nll_capped = 0;
  std::optional<double> ess;
};

/// Scores an estimate. `log_densities` is at the true state and then at the reference's draws.
/// Throws BlowUp on NaN.
Score score(const Estimate& estimate, std::span<const double> state,
            const ReferenceAnswer* reference, std::span<const double> log_densities);

/// The mean of log-densities that are raised to the floor for so many states.
double mean_capped(std::span<const double> log_densities, std::size_t states);

/// The continuous ranked probability score E|X − x| − E|X − X′| / 2, averaged over the states, for
/// each member of the filter's batch. x is its row of `states`, and X and X′ follow its density.
std::vector<double> crps_of(Filter& filter, const Config& config,
                            std::span<const Estimate> estimates, std::span<const double> states);

/// All the scores of one method.
struct ScoreSheet {
  Index times = 1;
  std::vector<Score> scores;  ///< [sequences][times]
  double seconds = 0;         ///< The filtering time of all sequences.
  Index spin_up = 0;          ///< The first times, which overall figures leave out.
};

/// Sums the scores up as metrics. Without a reference there is no FME, rMAE or KLD.
std::vector<Metric> summarize(const ScoreSheet& sheet, const ScoreSheet* reference);

/// dMAE and dNLL: the excess over another method's on the same sequences.
std::vector<Metric> paired_differences(const ScoreSheet& sheet, const ScoreSheet& versus);

}  // namespace ddf
