// The outputs of an evaluation: its page, its summary for a terminal, and its table of metrics.
#pragma once

#include <filesystem>
#include <string>

#include "host/jobs/evaluation/results.hpp"

namespace ddf {

/// One self-contained page, which has no script and fetches nothing.
std::string report_html(const Evaluation& evaluation);

/// The overall figures as aligned text for a terminal.
std::string summary_table(const Evaluation& evaluation);

/// One row of metrics.csv. Its names point into the evaluation.
struct MetricRow {
  std::string_view method, metric;
  std::optional<double> time;  ///< Absent for a figure over all times.
  Statistic statistic;
};
std::vector<MetricRow> metric_rows(const Evaluation& evaluation);
void write_metrics(const std::filesystem::path& path, const Evaluation& evaluation);

}  // namespace ddf
