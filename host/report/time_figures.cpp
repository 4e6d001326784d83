// The figures of a user's data that have the time on their x axis.
#include <fmt/core.h>

#include <algorithm>
#include <cmath>
#include <functional>
#include <utility>

#include "host/report/data_figures.hpp"
#include "host/report/plot/thinning.hpp"

namespace ddf::report {
namespace {

constexpr Style kDataStyle{.colour = "#222", .width = 0, .marker = Marker::kCircle};
constexpr Style kForecastStyle{.colour = "#d55e00", .width = 1.3};
constexpr std::size_t kMostPanels = 200;

/// Adds `count` panels over the times of one sequence to the figure. `fill` makes each of them.
void add_time_panels(Figure& figure, const DataReport& report, std::size_t sequence,
                     std::size_t count, const std::function<Panel(std::size_t)>& fill) {
  const Sequence& own = report.sequences[sequence];
  const std::size_t columns = count <= 3 ? 1 : std::min<std::size_t>(count / 4 + 1, 4);
  if (report.sequences.size() > 1) figure.title += ", sequence " + own.label;
  if (count > kMostPanels) figure.title += fmt::format(": the first {} of {}", kMostPanels, count);
  figure.panel_height = columns == 1 ? 170 : 110;
  std::vector<Panel> panels;
  for (std::size_t k = 0; k < std::min(count, kMostPanels); ++k) {
    Panel& panel = panels.emplace_back(fill(k));
    for (Series& series : panel.series)
      series = thinned(std::move(series), 400 / columns / (columns > 2 ? 2 : 1));
    fit_axes(panel);
    panel.x.set_calendar(own.calendar);
  }
  figure.add_rows(std::move(panels), columns);
  if (figure.rows.empty() || own.calendar) return;
  for (Panel& panel : figure.rows.back()) panel.x_label = report.estimator.problem().time.column;
}

/// The means of component i, in a band between the outermost quantiles if there are two or more,
/// and else of two deviations to each side.
Series banded(const Style& style, const std::vector<double>& times,
              const std::vector<Estimate>& estimates, std::span<const double> levels,
              std::size_t i) {
  Series series{style, times};
  const auto [least, most] = std::ranges::minmax_element(levels);
  for (const Estimate& own : estimates) {
    const auto quantile = [&](auto level) {
      return own.quantiles[(level - levels.begin()) * own.mean.size() + i];
    };
    series.y.push_back(own.mean[i]);
    series.low.push_back(levels.size() > 1 ? quantile(least) : own.mean[i] - 2 * own.sd[i]);
    series.high.push_back(levels.size() > 1 ? quantile(most) : own.mean[i] + 2 * own.sd[i]);
  }
  return series;
}

std::string band_text(std::span<const double> levels) {
  if (levels.size() < 2) return "± 2 sd";
  return fmt::format("with quantiles {} to {}", std::ranges::min(levels), std::ranges::max(levels));
}

/// One sequence's innovations, in a list for each sensor.
std::vector<std::vector<Innovation>> innovations_of(const DataReport& report,
                                                    std::size_t sequence) {
  std::vector<std::vector<Innovation>> all(report.estimator.problem().observed());
  for (const Innovation& own : report.findings.examination.innovations[sequence])
    all[own.sensor].push_back(own);
  return all;
}

/// Adds the forecast of the states or of the observations to a panel, if the job made one.
void add_forecast(Panel& panel, Figure& figure, const DataReport& report, std::size_t sequence,
                  std::vector<Estimate> Forecast::* part, std::size_t i) {
  if (report.findings.forecasts.empty()) return;
  const Forecast& own = report.findings.forecasts[sequence];
  if ((own.*part).empty()) return;
  panel.series.push_back(banded(kForecastStyle, own.rows.times, own.*part, report.job.levels, i));
  figure.add_to_legend("forecast " + band_text(report.job.levels), kForecastStyle);
}

}  // namespace

Series guide_at(double y, Range across) { return {kGuideStyle, {across.low, across.high}, {y, y}}; }

Figure data_figure(const DataReport& report, std::size_t sequence) {
  const Sequence& own = report.sequences[sequence];
  const std::vector<std::string>& names = report.estimator.problem().observation_names;
  const auto innovations = innovations_of(report, sequence);
  Figure figure{
      "Data",
      "If far more than one point in twenty lies outside the band, or they keep to one "
      "side of it, the model does not describe the data.",
      {{"observed", kDataStyle}, {"forecast from the rows before ± 2 sd", kEstimateStyle}}};
  add_time_panels(figure, report, sequence, names.size(), [&](std::size_t j) {
    Series predicted{kEstimateStyle};
    for (const Innovation& one : innovations[j])
      predicted.add(own.times[one.row], one.mean, 2 * one.sd);
    Series data{kDataStyle, own.times};
    for (std::size_t at = j; at < own.observations.size(); at += names.size())
      data.y.push_back(own.observations[at]);
    Panel panel{.title = names[j], .series = {std::move(predicted), std::move(data)}};
    add_forecast(panel, figure, report, sequence, &Forecast::observations, j);
    return panel;
  });
  return figure;
}

Figure state_figure(const DataReport& report, std::size_t sequence) {
  const auto& [estimator, sequences, job, findings] = report;
  const std::vector<std::string>& names = estimator.problem().state_names;
  const std::vector<double>& times = sequences[sequence].times;
  const std::vector<Estimate>& estimates =
      (job.smooth ? findings.smoothed.estimates : findings.examination.estimates)[sequence];
  const auto levels = estimates.front().quantiles.empty() ? std::span<const double>() : job.levels;
  Figure figure{
      "States",
      "A band that shrinks to nothing, or a mean that jumps far outside it, means that "
      "the filter is surer than it should be.",
      {{(job.smooth ? "smoothed mean " : "filtered mean ") + band_text(levels), kEstimateStyle}}};
  add_time_panels(figure, report, sequence, names.size(), [&](std::size_t i) {
    Panel panel{.title = names[i], .series = {banded(kEstimateStyle, times, estimates, levels, i)}};
    add_forecast(panel, figure, report, sequence, &Forecast::states, i);
    return panel;
  });
  return figure;
}

Figure innovation_figure(const DataReport& report, std::size_t sequence,
                         std::span<const Calibration> sensors) {
  const std::vector<double>& times = report.sequences[sequence].times;
  const auto innovations = innovations_of(report, sequence);
  Figure figure{"Standardised innovations",
                "Drifts, runs of one sign or many points beyond ± 2 show when the model goes "
                "wrong, and a lone far point is an outlier."};
  add_time_panels(figure, report, sequence, sensors.size(), [&](std::size_t k) {
    Series points{kDataStyle};
    for (const Innovation& one : innovations[sensors[k].sensor]) {
      points.x.push_back(times[one.row]);
      points.y.push_back(one.deviations);
    }
    const Range across{times.front(), times.back()};
    return Panel{.title = report.estimator.problem().observation_names[sensors[k].sensor],
                 .series = {guide_at(-2, across), guide_at(2, across), std::move(points)}};
  });
  return figure;
}

Figure ess_figure(const DataReport& report, std::size_t sequence) {
  const std::vector<double>& times = report.sequences[sequence].times;
  Series sizes{kEstimateStyle, times};
  for (const Estimate& own : report.findings.examination.estimates[sequence])
    sizes.y.push_back(own.ess.value_or(NAN));
  if (std::ranges::all_of(sizes.y, [](double size) { return std::isnan(size); })) return {};
  Figure figure{"Effective sample size",
                "Where it falls below about a hundred, the estimates rest on a few samples and "
                "need more of them."};
  add_time_panels(figure, report, sequence, 1, [&](std::size_t /*panel*/) {
    return Panel{.y_label = "ESS", .series = {guide_at(0, {times.front(), times.back()}), sizes}};
  });
  return figure;
}

}  // namespace ddf::report
