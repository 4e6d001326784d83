#pragma once

#include <filesystem>
#include <string>

#include "host/files/io/outputs.hpp"
#include "host/jobs/evaluation/results.hpp"

namespace ddf {

/// One self-contained page: no script, and nothing fetched.
std::string report_html(const Evaluation& evaluation);

/// The overall figures as aligned text for a terminal.
std::string summary_table(const Evaluation& evaluation);

/// Columns method, metric, t, value and stderr. An overall figure has an empty t.
void write_metrics(const std::filesystem::path& path, const Evaluation& evaluation);

/// Makes the folder, and throws an InputError if its files cannot be written or are inputs.
void prepare_report_folder(const std::filesystem::path& folder, const Paths& inputs);

/// metrics.csv and report.html
void write_report_folder(const std::filesystem::path& folder, const Evaluation& evaluation);

}  // namespace ddf
