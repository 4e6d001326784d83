// The figure of the training loss.
#include "host/report/figures.hpp"
#include "host/report/plot/thinning.hpp"

namespace ddf::report {
namespace {

constexpr std::size_t kMostPoints = 1200;

/// Steps counted over all fits; a record counts them from the start of its own.
std::vector<double> cumulative_steps(const std::vector<LossRecord>& losses) {
  std::vector<double> steps;
  Index earlier = 0;
  for (std::size_t i = 0; i < losses.size(); ++i) {
    if (i > 0 &&
        (losses[i].interval != losses[i - 1].interval || losses[i].fit != losses[i - 1].fit)) {
      earlier += losses[i - 1].step;
    }
    steps.push_back(static_cast<double>(earlier + losses[i].step));
  }
  return steps;
}

std::vector<Segment> intervals_of(const std::vector<LossRecord>& losses,
                                  const std::vector<double>& steps) {
  std::vector<Segment> intervals;
  for (std::size_t i = 0; i < losses.size(); ++i) {
    if (i == 0 || losses[i].interval != losses[i - 1].interval) {
      intervals.push_back({{i == 0 ? 0 : steps[i - 1]}, losses[i].interval + 1});
    }
    intervals.back().range.high = steps[i];
  }
  return intervals;
}

Panel loss_panel(const StyledMethod& method) {
  const std::vector<LossRecord>& losses = method.result->losses;
  const std::vector<double> steps = cumulative_steps(losses);
  Series series{method.style, steps};
  for (const LossRecord& record : losses) series.y.push_back(record.loss);
  series = thinned(std::move(series), kMostPoints / 2);
  if (losses.size() > 60) series.style.marker = Marker::kNone;
  Axis loss_axis = Axis::fitting(series.y);
  loss_axis.add_headroom(0.06);  // For the intervals' numbers.
  return {.title = method.name,
          .x_label = "optimiser steps",
          .y_label = "loss",
          .x = Axis({0, steps.back()}, 0.005),
          .y = loss_axis,
          .series = {series},
          .stretches = intervals_of(losses, steps)};
}

}  // namespace

Figure loss_figure(const std::vector<StyledMethod>& methods) {
  Figure figure{.title = "Training loss",
                .caption =
                    "Means over windows of steps. The numbered stretches are the intervals "
                    "between observations, which are trained in turn; the mixture filter trains "
                    "all at once."};
  for (const StyledMethod& method : methods) {
    if (!method.result->losses.empty()) figure.rows.push_back({loss_panel(method)});
  }
  return figure;
}

}  // namespace ddf::report
