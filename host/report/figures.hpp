// The sections of an evaluation's page.
#pragma once

#include <vector>

#include "host/jobs/evaluation/results.hpp"
#include "host/report/plot/figure.hpp"
#include "host/report/plot/style.hpp"

namespace ddf::report {

std::string summary_html(const Evaluation& evaluation, const std::vector<StyledMethod>& methods);
Figure metric_figure(const Evaluation& evaluation, const std::vector<StyledMethod>& methods);
Figure trajectory_figure(const Evaluation& evaluation, const std::vector<StyledMethod>& methods);
Figure density_figure(const Evaluation& evaluation, const std::vector<StyledMethod>& methods);
Figure loss_figure(const std::vector<StyledMethod>& methods);

/// Puts a method's series behind the earlier ones, except that the reference's dashes go on top,
/// where they stay in sight over a good filter.
inline void add_series(Panel& panel, Series series, const StyledMethod& method) {
  const bool on_top = method.is(MethodResult::Role::kReference);
  panel.series.insert(on_top ? panel.series.end() : panel.series.begin(), std::move(series));
}

inline Axis time_axis(const std::vector<double>& times) {
  Range range;
  range.include_all(times);
  return Axis(range, 0.03);
}

}  // namespace ddf::report
