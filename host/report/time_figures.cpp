// The figures that have the time across.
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

/// Panels over the times of one sequence, in as many columns as their number asks for.
class TimePanels {
 public:
  TimePanels(const DataReport& report, std::size_t sequence, std::size_t count)
      : report_(report),
        sequence_(report.sequences[sequence]),
        count_(count),
        columns_(count <= 3 ? 1 : std::min<std::size_t>(count / 4 + 1, 4)) {}

  /// `series` gives those of each panel, which may add a title.
  Figure figure(std::string title, std::string caption,
                const std::function<void(std::size_t, Panel&)>& fill) const {
    Figure result{std::move(title), std::move(caption)};
    if (report_.sequences.size() > 1) result.title += ", sequence " + sequence_.label;
    if (count_ > kMostPanels)
      result.title += fmt::format(": the first {} of {}", kMostPanels, count_);
    result.panel_height = columns_ == 1 ? 170 : 110;
    std::vector<Panel> panels(std::min(count_, kMostPanels));
    for (std::size_t k = 0; k < panels.size(); ++k) {
      fill(k, panels[k]);
      for (Series& series : panels[k].series)
        series = thinned(std::move(series), 400 / columns_ / (columns_ > 2 ? 2 : 1));
      fit_axes(panels[k]);
      panels[k].x.set_calendar(sequence_.calendar);
      panels[k].x_label = sequence_.calendar ? "" : report_.estimator.problem().time.column;
    }
    result.add_rows(std::move(panels), columns_);
    for (std::size_t row = 0; row + 1 < result.rows.size(); ++row) {
      for (Panel& panel : result.rows[row]) panel.x_label.clear();
    }
    return result;
  }

 private:
  const DataReport& report_;
  const Sequence& sequence_;
  std::size_t count_, columns_;
};

/// Of the outermost quantiles if there are two or more, and else two deviations either way.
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

/// For each sensor.
std::vector<std::vector<const Innovation*>> innovations_of(const DataReport& report,
                                                           std::size_t sequence) {
  std::vector<std::vector<const Innovation*>> all(report.estimator.problem().observed());
  for (const Innovation& own : report.examination.innovations[sequence])
    all[own.sensor].push_back(&own);
  return all;
}

Series predictions(const Sequence& sequence, const std::vector<const Innovation*>& innovations) {
  Series series{kEstimateStyle};
  for (const Innovation* own : innovations) {
    series.x.push_back(sequence.times[own->row]);
    series.y.push_back(own->mean);
    series.low.push_back(own->mean - 2 * own->sd);
    series.high.push_back(own->mean + 2 * own->sd);
  }
  return series;
}

const Forecast* forecast_of(const DataReport& report, std::size_t sequence) {
  return report.findings.forecasts.empty() ? nullptr : &report.findings.forecasts[sequence];
}

}  // namespace

Series guide_at(double y, Range across) { return {kGuideStyle, {across.low, across.high}, {y, y}}; }

Figure data_figure(const DataReport& report, std::size_t sequence) {
  const Sequence& own = report.sequences[sequence];
  const std::vector<std::string>& names = report.estimator.problem().observation_names;
  const auto innovations = innovations_of(report, sequence);
  const Forecast* forecast = forecast_of(report, sequence);
  const bool forecasts = forecast != nullptr && !forecast->observations.empty();
  const auto fill = [&](std::size_t j, Panel& panel) {
    Series data{kDataStyle, own.times};
    for (std::size_t at = j; at < own.observations.size(); at += names.size())
      data.y.push_back(own.observations[at]);
    panel = {.title = names[j], .series = {predictions(own, innovations[j]), std::move(data)}};
    if (!forecasts) return;
    panel.series.push_back(banded(kForecastStyle, forecast->rows.times, forecast->observations,
                                  report.findings.levels, j));
  };
  Figure figure = TimePanels(report, sequence, names.size())
                      .figure("Data",
                              "If far more than one point in twenty lies outside the band, or they "
                              "keep to one side of it, the model does not describe the data.",
                              fill);
  figure.legend = {{"observed", kDataStyle},
                   {"forecast from the rows before ± 2 sd", kEstimateStyle}};
  if (forecasts)
    figure.add_to_legend("forecast " + band_text(report.findings.levels), kForecastStyle);
  return figure;
}

Figure state_figure(const DataReport& report, std::size_t sequence) {
  const Findings& findings = report.findings;
  const std::vector<std::string>& names = report.estimator.problem().state_names;
  const bool smooths = !findings.smoothed.empty();
  const std::vector<Estimate>& estimates =
      smooths ? findings.smoothed[sequence] : report.examination.estimates[sequence];
  const auto levels =
      estimates.front().quantiles.empty() ? std::span<const double>() : findings.levels;
  const Forecast* forecast = forecast_of(report, sequence);
  const auto fill = [&](std::size_t i, Panel& panel) {
    panel = {
        .title = names[i],
        .series = {banded(kEstimateStyle, report.sequences[sequence].times, estimates, levels, i)}};
    if (forecast == nullptr) return;
    panel.series.push_back(
        banded(kForecastStyle, forecast->rows.times, forecast->states, findings.levels, i));
  };
  Figure figure =
      TimePanels(report, sequence, names.size())
          .figure("States",
                  "A band that shrinks to nothing, or a mean that jumps far outside it, "
                  "means that the filter is surer than it should be.",
                  fill);
  figure.legend = {
      {(smooths ? "smoothed mean " : "filtered mean ") + band_text(levels), kEstimateStyle}};
  if (forecast != nullptr)
    figure.add_to_legend("forecast " + band_text(findings.levels), kForecastStyle);
  return figure;
}

Figure innovation_figure(const DataReport& report, std::size_t sequence,
                         std::span<const Calibration> sensors) {
  const std::vector<double>& times = report.sequences[sequence].times;
  const auto innovations = innovations_of(report, sequence);
  const auto fill = [&](std::size_t k, Panel& panel) {
    Series points{kDataStyle};
    for (const Innovation* own : innovations[sensors[k].sensor]) {
      points.x.push_back(times[own->row]);
      points.y.push_back(own->deviations);
    }
    const Range across{times.front(), times.back()};
    panel = {.title = report.estimator.problem().observation_names[sensors[k].sensor],
             .series = {guide_at(-2, across), guide_at(2, across), std::move(points)}};
  };
  return TimePanels(report, sequence, sensors.size())
      .figure("Standardised innovations",
              "Drifts, runs of one sign or many points beyond ± 2 show when the model goes wrong, "
              "and a lone far point is an outlier.",
              fill);
}

Figure ess_figure(const DataReport& report, std::size_t sequence) {
  const std::vector<Estimate>& estimates = report.examination.estimates[sequence];
  const bool has_any =
      std::ranges::any_of(estimates, [](const Estimate& own) { return own.ess.has_value(); });
  const auto fill = [&](std::size_t /*panel*/, Panel& panel) {
    const std::vector<double>& times = report.sequences[sequence].times;
    Series sizes{kEstimateStyle, times};
    for (const Estimate& own : estimates) sizes.y.push_back(own.ess.value_or(NAN));
    panel = {.y_label = "ESS",
             .series = {guide_at(0, {times.front(), times.back()}), std::move(sizes)}};
  };
  return TimePanels(report, sequence, has_any ? 1 : 0)
      .figure("Effective sample size",
              "Where it falls below about a hundred, the estimates rest on a few samples and need "
              "more of them.",
              fill);
}

}  // namespace ddf::report
