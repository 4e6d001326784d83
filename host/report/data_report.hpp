// The page about a user's own data: what the filter made of them, and whether to believe it.
#pragma once

#include <filesystem>
#include <span>
#include <string>
#include <vector>

#include "host/jobs/examine.hpp"
#include "host/jobs/fit.hpp"
#include "host/jobs/forecast.hpp"
#include "host/jobs/smooth.hpp"

namespace ddf {

/// What to do with a user's sequences. If it asks neither to smooth nor to forecast, it filters.
struct DataJob {
  std::span<const double> levels;  ///< The levels of the quantiles.
  bool smooth = false;
  Index draws = 0;                    ///< How many trajectories the smoother draws.
  int steps = 0;                      ///< How many steps to forecast.
  std::filesystem::path page;         ///< Where to write the report, unless this is empty.
  std::string command;                ///< The command line that the page shows.
  std::vector<std::string> warnings;  ///< Earlier warnings, which the page lists too.
  const FitResult* fit = nullptr;     ///< The fit that gave the parameters, if there was one.
};

/// What a DataJob has found. The parts that it did not ask for are empty.
struct Findings {
  Examination examination;  ///< Without a page it holds only the filter's estimates.
  SmoothedSequences smoothed;
  std::vector<Forecast> forecasts;
  std::vector<std::string> warnings;
};

struct DataReport {
  const Estimator& estimator;
  std::span<const Sequence> sequences;
  const DataJob& job;
  const Findings& findings;
};

std::string data_report_html(const DataReport& report);

/// The estimates as aligned text for a terminal.
std::string fit_table(const FitResult& fit);

}  // namespace ddf
