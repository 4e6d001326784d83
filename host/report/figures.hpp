// The report's figures.
#pragma once

#include <vector>

#include "host/jobs/evaluation/results.hpp"
#include "host/report/plot/figure.hpp"
#include "host/report/plot/style.hpp"

namespace ddf::report {

Figure metric_figure(const Evaluation& evaluation, const std::vector<StyledMethod>& methods);
Figure trajectory_figure(const Evaluation& evaluation, const std::vector<StyledMethod>& methods);
Figure density_figure(const Evaluation& evaluation, const std::vector<StyledMethod>& methods);
Figure loss_figure(const std::vector<StyledMethod>& methods);

/// Behind the methods before it, but the reference's dashes stay in sight on top of a good filter.
inline void add_series(Panel& panel, Series series, const StyledMethod& method) {
  const bool on_top = method.is(MethodResult::Role::kReference);
  panel.series.insert(on_top ? panel.series.end() : panel.series.begin(), std::move(series));
}

inline Axis time_axis(const std::vector<double>& times) {
  Range range;
  for (const double time : times) range.include(time);
  return Axis(range, 0.03);
}

}  // namespace ddf::report
