// The page about a user's own data: what the filter made of them, and whether to believe it.
#pragma once

#include <filesystem>
#include <span>
#include <string>
#include <vector>

#include "host/jobs/examine.hpp"
#include "host/jobs/fit.hpp"
#include "host/jobs/forecast.hpp"

namespace ddf {

/// What a job has found beside the filter's estimates. Each part may be empty.
struct Findings {
  std::span<const std::vector<Estimate>> smoothed;
  std::span<const Forecast> forecasts;
  const FitResult* fit = nullptr;
  std::span<const double> levels;  ///< Of the quantiles in the estimates that are shown.
  std::vector<std::string> warnings;
  std::string command;
};

struct DataReport {
  const Estimator& estimator;
  std::span<const Sequence> sequences;
  const Examination& examination;
  const Findings& findings;
};

/// Listeners that pass each warning on once, and note it in the findings. Both must outlive them.
Listeners noting_warnings(const Listeners& listeners, Findings& findings);

std::string data_report_html(const DataReport& report);

/// Examines the sequences, and has the leader write the page. Warnings that the findings hold are
/// not given again.
void write_data_report(const std::filesystem::path& path, const Device& device,
                       const Estimator& estimator, std::span<const Sequence> sequences,
                       const Findings& findings, const Listeners& listeners);

/// The same after smoothing if that is asked for, and a forecast of so many steps unless none.
struct ReportJob {
  bool smooth = false;
  int steps = 0;
  std::span<const double> levels;
};
void report_on(const std::filesystem::path& path, const Device& device, const Estimator& estimator,
               std::span<const Sequence> sequences, const ReportJob& job,
               const Listeners& listeners);

/// A fit with its tables, its report and its checkpoint in a folder, unless that is empty. The
/// findings give the report's command and earlier warnings.
FitResult fit_to_folder(const std::filesystem::path& folder, const Device& device,
                        const Estimator& estimator, std::span<const Sequence> sequences, FitJob job,
                        Findings findings, const Listeners& listeners);

/// The estimates as aligned text for a terminal.
std::string fit_table(const FitResult& fit);

}  // namespace ddf
