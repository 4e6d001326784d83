#include "host/report/reported_jobs.hpp"

#include <algorithm>
#include <cmath>
#include <utility>

#include "core/base/layout.hpp"
#include "host/files/io/atomic_file.hpp"
#include "host/jobs/named_estimators.hpp"
#include "host/report/report.hpp"
#include "host/settings/methods.hpp"

namespace ddf {
namespace {

void prepare_report_folder(const ReportFolder& folder, const Ranks& ranks, const Paths& inputs) {
  ranks.on_leader([&] { prepare_folder(folder.path, {"metrics.csv", "report.html"}, inputs); });
}

/// Writes the files, and notes the first failure among the methods with these labels.
Evaluation finished(Evaluation evaluation, const ReportFolder& folder, const Ranks& ranks,
                    const std::vector<std::string>& needed) {
  evaluation.command = folder.command;
  for (const MethodResult& method : evaluation.methods) {
    if (method.failure.empty() || std::ranges::count(needed, method.label) == 0) continue;
    evaluation.failure = method.label + ": " + method.failure;
    break;
  }
  if (folder.path.empty() || !ranks.leads()) return evaluation;
  write_metrics(folder.path / "metrics.csv", evaluation);
  write_file(folder.path / "report.html", report_html(evaluation));
  return evaluation;
}

}  // namespace

Findings run_on_data(const Device& device, const Estimator& estimator,
                     std::span<const Sequence> sequences, const DataJob& job,
                     const Listeners& listeners) {
  const bool has_page = !job.page.empty();
  if (has_page) {
    device.ranks->on_leader(
        [&] { check_outputs({job.page}, inputs_of(estimator.config(), sequences)); });
  }
  Findings found{.warnings = job.warnings};
  // A page may take a second pass over the data, which must not repeat the first one's warnings.
  Listeners noting = listeners;
  noting.warn = [&](const std::string& text) {
    if (std::ranges::count(found.warnings, text) > 0) return;
    found.warnings.push_back(text);
    listeners.warn(text);
  };
  if (job.smooth)
    found.smoothed =
        smooth_sequences(device, estimator, sequences, {job.levels, job.draws}, noting);
  if (job.steps != 0)
    found.forecasts =
        forecast_sequences(device, estimator, sequences, job.steps, job.levels, noting);
  const auto levels = job.smooth ? std::span<const double>() : job.levels;
  if (has_page) {
    found.examination = examine_sequences(device, estimator, sequences, noting, levels);
    if (device.ranks->leads())
      write_file(job.page, data_report_html({estimator, sequences, job, found}));
  } else if (!job.smooth && job.steps == 0) {
    found.examination.estimates = filter_sequences(device, estimator, sequences, noting, levels);
  }
  return found;
}

FitResult fit_to_folder(const std::filesystem::path& folder, const Device& device,
                        const Estimator& estimator, std::span<const Sequence> sequences, FitJob job,
                        DataJob report, const Listeners& listeners) {
  if (folder.empty() && job.checkpointing.resume)
    throw InputError("a fit resumes from its folder, and none is given");
  if (folder.empty()) return fit_parameters(device, estimator, sequences, job, listeners);
  const Ranks& ranks = *device.ranks;
  const Paths results{"problem.toml", "estimates.csv", "draws.csv", "report.html"};
  ranks.on_leader([&] {
    Paths names = results;
    names.emplace_back("fit.checkpoint");
    prepare_folder(folder, with_old_names(names), inputs_of(estimator.config(), sequences));
  });
  job.checkpointing.path = folder / "fit.checkpoint";
  FitResult fit = fit_parameters(device, estimator, sequences, job, listeners);
  if (ranks.leads()) {
    for (const std::filesystem::path& name : results) keep_as_old(folder / name);
    write_fit_tables(folder, fit);
  }
  report.page = folder / "report.html";
  report.fit = &fit;
  append(report.warnings, fit.warnings);
  if (!fit.converged()) report.warnings.insert(report.warnings.begin(), fit.failure);
  if (std::isfinite(fit.log_evidence)) {
    run_on_data(device, fitted_estimator(estimator, fit), sequences, report, listeners);
  } else if (ranks.leads()) {
    std::filesystem::remove(report.page);  // It would be of another fit.
  }
  if (ranks.leads() && fit.converged()) fit::Journal::remove(job.checkpointing.path);
  return fit;
}

Evaluation evaluate_to_folder(const ReportFolder& folder, const Device& device,
                              const Config& config, const std::vector<Estimator>& estimators,
                              const Listeners& listeners) {
  if (!folder.path.empty())
    prepare_report_folder(folder, *device.ranks, inputs_of(config, estimators));
  return finished(evaluate(device, config, estimators, listeners), folder, *device.ranks,
                  labels_of(estimators));
}

Evaluation run_to_folder(const Device& device, const RunJob& job, const Listeners& listeners) {
  require_fit(*job.own.settings.method, job.own.problem);
  const std::string label = job.label.empty() ? job.own.settings.method->name : job.label;
  std::vector<std::string> baselines = job.common.settings.evaluate.baselines;
  std::erase(baselines, label);
  std::vector<Estimator> estimators = classical_estimators(baselines, job.common);
  // The method to be trained may be the one that the others are paired with.
  Config beforehand = job.common;
  if (beforehand.settings.evaluate.versus == label) beforehand.settings.evaluate.versus.clear();
  check_estimators(device, beforehand, estimators);
  prepare_report_folder(job.folder, *device.ranks, inputs_of(job.own));
  const TrainingJob training{.model = job.folder.path / "model.safetensors",
                             .resume = job.resume,
                             .listeners = listeners,
                             .ranks = device.ranks};
  estimators.insert(estimators.begin(), job.own.settings.is_trained()
                                            ? Estimator(label, job.train(device, job.own, training))
                                            : Estimator(label, job.own));
  return finished(evaluate(device, job.common, std::move(estimators), listeners), job.folder,
                  *device.ranks, {label});
}

}  // namespace ddf
