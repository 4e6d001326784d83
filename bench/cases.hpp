#pragma once

#include "bench/session.hpp"

namespace ddf::bench {

/// Checks each method's loss and gradient against LibTorch's, and times whole steps.
void run_training_cases(Session& session);
/// Deep filters, paths, ensembles and the kernel density.
void run_filtering_cases(Session& session);
/// Models' formulas against their random numbers alone.
void run_formula_cases(Session& session);
/// Against JAX, pypomp, statsmodels and DAPPER.
void run_package_cases(Session& session);
void run_csv_cases(Session& session);
/// Threads and sizes, against ourselves.
void run_scaling_cases(Session& session);
/// What each method costs for a sequence, by dimension.
void run_cost_table(const Session& session);

/// Every operation against the roofline and LibTorch.
void run_kernel_table(const Session& session);

/// The paper's sizes, with pools that are quick to set up.
Config paper_step(const std::string& preset, std::vector<std::string> assignments = {});
Workload training(const Config& config);
/// Filters so many simulated sequences; with a classical method where the model has no networks.
Workload filtering(const TrainedModel& model, Index count);
/// A preset with the paper's 64 Euler steps an interval.
Config with_euler_steps(const std::string& preset, std::vector<std::string> assignments = {});
/// Moves so many states across an interval.
Workload paths(const Config& config, Index count);

}  // namespace ddf::bench
