// The jobs that can end in a report, as the program, C++ and Python all run them. Each checks its
// outputs before it starts, and of several ranks only the leader writes.
#pragma once

#include <filesystem>
#include <functional>
#include <string>

#include "host/jobs/evaluate.hpp"
#include "host/jobs/train.hpp"
#include "host/report/data_report.hpp"

namespace ddf {

/// Filters, smooths or forecasts, and writes the page if the job names one.
Findings run_on_data(const Device& device, const Estimator& estimator,
                     std::span<const Sequence> sequences, const DataJob& job,
                     const Listeners& listeners);

/// Fits, with the tables, the report and the checkpoint in the folder unless that is empty.
/// `report` gives the page its command and any earlier warnings.
FitResult fit_to_folder(const std::filesystem::path& folder, const Device& device,
                        const Estimator& estimator, std::span<const Sequence> sequences, FitJob job,
                        DataJob report, const Listeners& listeners);

/// Where an evaluation's metrics.csv and report.html go.
struct ReportFolder {
  std::filesystem::path path;  ///< If it is empty, evaluate_to_folder writes nothing.
  std::string command;         ///< The command line that the page shows.
};

Evaluation evaluate_to_folder(const ReportFolder& folder, const Device& device,
                              const Config& config, const std::vector<Estimator>& estimators,
                              const Listeners& listeners);

struct RunJob {
  Config own;         ///< The problem with the method and its settings, such as "pf:substeps=1".
  Config common;      ///< The problem without those settings, for the baselines and the truth.
  std::string label;  ///< If it is empty, the method's name is the label.
  ReportFolder folder;
  bool resume = false;
  /// The program puts its own function here, to catch Ctrl-C only while it trains.
  std::function<TrainedModel(const Device&, const Config&, const TrainingJob&)> train =
      train_to_file;
};

/// Trains the method, unless it is classical, and evaluates it beside the problem's baselines.
Evaluation run_to_folder(const Device& device, const RunJob& job, const Listeners& listeners);

}  // namespace ddf
