// The tables that simulate, filter, smooth, forecast and density write.
#pragma once

#include <filesystem>

#include "host/jobs/filter.hpp"
#include "host/jobs/forecast.hpp"
#include "host/jobs/smooth.hpp"

namespace ddf {

/// Simulates sequences and writes them, with a column for each input that comes with the rows.
void write_simulation(const std::filesystem::path& path, Backend& backend, const Config& config,
                      Index sequences, const Listeners& listeners);

void write_estimates(const std::filesystem::path& path, const Problem& problem,
                     std::span<const Sequence> sequences,
                     const std::vector<std::vector<Estimate>>& estimates,
                     std::span<const double> levels);

/// Writes the trajectories if the job asked for some, and else the estimates.
void write_smoothed(const std::filesystem::path& path, const Problem& problem,
                    std::span<const Sequence> sequences, const SmoothedSequences& smoothed,
                    const SmoothJob& job);

void write_forecasts(const std::filesystem::path& path, const Problem& problem,
                     std::span<const Forecast> forecasts, std::span<const double> levels);

/// Filters standard input, and writes each row's answer to standard output as the row arrives.
/// Returns the sequences instead if they could only be read whole.
std::optional<std::vector<Sequence>> write_live_estimates(Backend& backend,
                                                          const Estimator& estimator,
                                                          const Warn& warn,
                                                          std::span<const double> levels);

void write_densities(const std::filesystem::path& path, const Problem& problem,
                     std::span<const Sequence> sequences, const Points& points,
                     std::span<const double> log_densities);

}  // namespace ddf
