// The figures and the tables of the page about a user's data.
#pragma once

#include "host/report/calibration.hpp"
#include "host/report/data_report.hpp"
#include "host/report/plot/figure.hpp"

namespace ddf::report {

constexpr Style kEstimateStyle{.colour = "#0072b2", .width = 1.3};
constexpr Style kGuideStyle{.colour = "#888", .width = 1, .dashes = "4 3"};

// These four each draw one sequence over time.
Figure data_figure(const DataReport& report, std::size_t sequence);
Figure state_figure(const DataReport& report, std::size_t sequence);
Figure innovation_figure(const DataReport& report, std::size_t sequence,
                         std::span<const Calibration> sensors);
Figure ess_figure(const DataReport& report, std::size_t sequence);

Figure correlation_figure(const Problem& problem, std::span<const Calibration> sensors);
Figure probability_figure(const Problem& problem, std::span<const Calibration> sensors);

/// The table of estimates, and their profiles or traces.
std::string fit_html(const FitResult& fit);

/// A level line across a panel whose axes are set.
Series guide_at(double y, Range across);

}  // namespace ddf::report
