#include "host/jobs/fit.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>
#include <utility>

#include "core/base/memory.hpp"
#include "core/base/statistics.hpp"
#include "host/execution/follow.hpp"
#include "host/files/data_files.hpp"
#include "host/files/io/atomic_file.hpp"
#include "host/files/table_writer.hpp"
#include "host/fit/estimation.hpp"
#include "host/jobs/device_choice.hpp"
#include "host/methods/automatic.hpp"
#include "host/settings/methods.hpp"

namespace ddf {
namespace {

void check_job(const FitJob& job, std::span<const Sequence> sequences, std::size_t unknowns) {
  constexpr int kMost = 10'000;
  constexpr int kFewestDraws = 10;
  if (job.starts < 1 || job.chains < 1 || job.starts > kMost || job.chains > kMost)
    throw InputError(fmt::format("a fit takes from 1 to {} starts and chains", kMost));
  if (job.draws.value_or(kFewestDraws) < kFewestDraws)
    throw InputError(fmt::format("a chain needs at least {} draws", kFewestDraws));
  check_memory(
      1.0 * job.chains * job.draws.value_or(0) * (100.0 + 40.0 * static_cast<double>(unknowns)),
      "the posterior", "--draws");
  const auto is_observed = [](const Sequence& sequence) {
    return std::ranges::any_of(sequence.observations, [](double y) { return !std::isnan(y); });
  };
  if (std::ranges::none_of(sequences, is_observed))
    throw InputError("every observation is missing, so there is nothing to fit to");
}

// A particle filter's evidence is unbiased, and its logarithm is not, so the mean is of the former.
void add_evidence(fit::Evidence& evidence, optim::ModeFinder& finder, FitResult& result) {
  constexpr int kRepeats = 16;
  std::vector<double> runs =
      finder.fresh_likelihoods(std::vector(evidence.is_noisy() ? kRepeats : 1, result.values));
  result.log_evidence = std::ranges::max(runs);
  if (std::isinf(result.log_evidence) && result.values != finder.values()) {
    result.warnings.emplace_back(
        "the model fails at the posterior's means, so the fitted problem and its log-evidence are "
        "those of the mode");
    result.values = finder.values();
    add_evidence(evidence, finder, result);
    return;
  }
  if (std::isinf(result.log_evidence) && result.converged())
    result.failure = "the model fails at the estimates; bound the parameters where it fails";
  if (std::isinf(result.log_evidence) || !evidence.is_noisy()) return;
  for (double& run : runs) run = std::exp(run - result.log_evidence);
  result.log_evidence += std::log(mean_of(runs));
  result.monte_carlo_error = standard_error(runs) / mean_of(runs);
}

/// Dates count from a table's first row unless the problem fixes their origin. A fitted phase or
/// initial state holds only for the origin that the fit had. Other problems suit any table.
void keep_origin_of_time(const Problem& given, std::span<const Sequence> sequences,
                         Document& fitted) {
  const std::optional<std::string> start = start_to_keep(given.reading, sequences);
  if (!start) return;
  const bool moves_prior = !std::ranges::equal(resolve_problem(fitted).prior, given.prior, {},
                                               &Gaussian::mean, &Gaussian::mean);
  if (given.traits().reads_time || given.inputs.table || moves_prior)
    fitted.set({"time.start", {*start}});
}

FitResult run_fit(fit::Evidence& evidence, std::span<const Sequence> sequences, const FitJob& job) {
  optim::ModeFinder finder = fit::find_modes(evidence, job.posterior, job.starts);
  FitResult result = job.posterior ? fit::sample_posterior(evidence, finder, job.chains, job.draws)
                                   : fit::maximum_likelihood(evidence, finder);
  add_evidence(evidence, finder, result);
  result.problem = fit::with_values(evidence.config(), evidence.unknowns(), result.values);
  if (std::isfinite(result.log_evidence))
    keep_origin_of_time(evidence.config().problem, sequences, result.problem);
  // The file is to serve any method afterwards, as the user's did.
  if (const Entry* method = result.problem.find("method");
      method != nullptr && method->value.origin.starts_with("--"))
    result.problem.erase("method");
  return result;
}

void write_estimates_table(const std::filesystem::path& path, const FitResult& fit) {
  using Column = std::pair<std::string, std::optional<double> ParameterEstimate::*>;
  std::vector<Column> columns{{"stderr", &ParameterEstimate::error}};
  if (fit.monte_carlo_error || fit.is_posterior())
    columns.emplace_back("mc_error", &ParameterEstimate::monte_carlo_error);
  if (fit.is_posterior()) {
    columns.emplace_back("rhat", &ParameterEstimate::rhat);
    columns.emplace_back("ess", &ParameterEstimate::ess);
  }
  columns.emplace_back("lower", &ParameterEstimate::low);
  columns.emplace_back("upper", &ParameterEstimate::high);
  std::vector<std::string> names{"parameter", "estimate"};
  for (const Column& column : columns) names.push_back(column.first);
  std::vector<ParameterEstimate> rows = fit.parameters;
  rows.push_back({"log_evidence", fit.log_evidence, {}, fit.monte_carlo_error});
  TableWriter table(path, names);
  for (const ParameterEstimate& row : rows) {
    table.text(row.name);
    table.number(row.value);
    for (const Column& column : columns) table.number(row.*column.second);
    table.end_row();
  }
  table.commit();
}

void write_draws_table(const std::filesystem::path& path, const FitResult& fit) {
  std::vector<std::string> columns{"chain", "draw"};
  for (const ParameterEstimate& own : fit.parameters) columns.push_back(own.name);
  TableWriter table(path, columns);
  const std::vector<std::vector<double>>& shape = fit.parameters.front().draws;
  for (std::size_t chain = 0; chain < shape.size(); ++chain) {
    for (std::size_t draw = 0; draw < shape[chain].size(); ++draw) {
      table.number(static_cast<double>(chain));
      table.number(static_cast<double>(draw));
      for (const ParameterEstimate& own : fit.parameters) table.number(own.draws[chain][draw]);
      table.end_row();
    }
  }
  table.commit();
}

}  // namespace

Estimator estimator_for_fit(const Config& config) {
  const std::vector<fit::Unknown> unknowns = fit::read_unknowns(config);
  const Method& method = *config.settings.method;
  if (leaves_method_open(config)) {
    // A start of zero may hide a term that is not linear.
    fit::Point nearby;
    for (const fit::Unknown& own : unknowns) nearby.push_back(own.start == 0 ? 1e-3 : own.start);
    const Problem general = resolve_problem(fit::with_values(config, unknowns, nearby));
    const std::string name = choose_method(general).name;
    if (name == choose_method(config.stated()).name) return {name, config};
    return {name, with_overrides(config, parse_variant(name))};
  }
  if (!method.is_trained() && !method.ignores_data) return {method.name, config};
  throw InputError(fmt::format(
      "{} cannot fit parameters, since {}; choose a --method such as kf, "
      "ukf, enkf, etkf, letkf or pf",
      method.name,
      method.is_trained() ? "it is trained for one set of their values" : "it leaves data out"));
}

FitResult fit_parameters(const Device& device, const Estimator& estimator,
                         std::span<const Sequence> sequences, const FitJob& job,
                         const Listeners& listeners) {
  check_job(job, sequences, fit::read_unknowns(estimator.config()).size());
  const std::optional<std::string> far_start = far_start_text(estimator.problem(), sequences);
  const Device chosen = device_for_fit(device, estimator, sequences, listeners);
  fit::Evidence evidence(chosen, estimator, sequences, job.checkpointing, listeners);
  try {
    FitResult result = run_fit(evidence, sequences, job);
    if (!result.converged()) evidence.save();
    if (far_start) result.warnings.push_back(*far_start);
    for (const std::string& text : result.warnings) listeners.warn(text);
    return result;
  } catch (const Cancelled&) {
    if (job.checkpointing.path.empty()) throw;
    evidence.save();
    throw Cancelled("the fit was interrupted; repeat the command with --resume to go on");
  }
}

Estimator fitted_estimator(const Estimator& estimator, const FitResult& fit) {
  return {estimator.label(), with_overrides(estimator.config(), fit.problem)};
}

void write_fit_tables(const std::filesystem::path& folder, const FitResult& fit) {
  write_file(folder / "problem.toml", to_toml(fit.problem));
  write_estimates_table(folder / "estimates.csv", fit);
  if (fit.is_posterior()) {
    write_draws_table(folder / "draws.csv", fit);
  } else {
    std::filesystem::remove(folder / "draws.csv");  // It would be of another fit.
  }
}

}  // namespace ddf
