// The figure of each metric over time.
#include <algorithm>

#include "core/base/layout.hpp"
#include "host/report/figures.hpp"

namespace ddf::report {
namespace {

struct PlottedMetric {
  std::string_view name, title, label;
};

constexpr PlottedMetric kPlotted[] = {
    {"FME", "First-moment error", "FME"},
    {"MAE", "Mean absolute error", "MAE"},
    {"rMAE", "Relative mean absolute error", "rMAE (%)"},
    {"KLD", "Kullback–Leibler divergence", "KLD"},
    {"NLL", "Negative log-likelihood", "NLL"},
    {"CRPS", "Continuous ranked probability score", "CRPS"},
    {"ESS", "Median effective sample size", "ESS"},
};

/// Returns nothing for a method without the metric, or with the zeros of a comparison with itself.
std::optional<Series> series_of(const StyledMethod& method, std::string_view name,
                                const std::vector<double>& times) {
  const Metric* metric = method.metric(name);
  if (metric == nullptr || metric->by_time.size() != times.size()) return std::nullopt;
  if (std::ranges::all_of(metric->by_time, [](const Statistic& s) { return s.value == 0; })) {
    return std::nullopt;
  }
  Series series{method.style};
  for (std::size_t k = 0; k < times.size(); ++k)
    series.add(times[k], metric->by_time[k].value, metric->by_time[k].error.value_or(0));
  return series;
}

Axis value_axis(const std::vector<Series>& all) {
  std::vector<double> values;
  std::vector<double> bounds;
  for (const Series& series : all) {
    append(values, series.y);
    append(bounds, series.low);
    append(bounds, series.high);
  }
  return Axis::fitting(values, bounds);
}

}  // namespace

Figure metric_figure(const Evaluation& evaluation, const std::vector<StyledMethod>& methods) {
  Figure figure{.title = "Metrics over time",
                .caption =
                    "Bands are one standard error to each side. Errors that are exactly "
                    "zero, as the reference's own are, are left out. An axis that spans a wide "
                    "range is logarithmic, and linear near zero if it crosses it."};
  std::vector<Panel> panels;
  std::vector<bool> drawn(methods.size());
  for (const PlottedMetric& metric : kPlotted) {
    Panel panel{std::string(metric.title), evaluation.time_name, std::string(metric.label),
                time_axis(evaluation.times)};
    for (std::size_t i = 0; i < methods.size(); ++i) {
      if (auto series = series_of(methods[i], metric.name, evaluation.times)) {
        add_series(panel, std::move(*series), methods[i]);
        drawn[i] = true;
      }
    }
    panel.y = value_axis(panel.series);
    if (!panel.series.empty()) panels.push_back(std::move(panel));
  }
  for (std::size_t i = 0; i < methods.size(); ++i) {
    if (drawn[i]) figure.add_to_legend(methods[i].name, methods[i].style);
  }
  figure.panel_height = 220;
  figure.add_rows(std::move(panels), evaluation.times.size() > 40 ? 2 : 3);
  return figure;
}

}  // namespace ddf::report
