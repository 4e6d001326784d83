// The figures of the example sequence: trajectories and densities.
#include <fmt/core.h>

#include <algorithm>

#include "host/report/figures.hpp"

namespace ddf::report {
namespace {

using Role = MethodResult::Role;

constexpr Style kTruth{.colour = "#000", .width = 1.2};
constexpr Style kObservations{.colour = "#555", .width = 0, .marker = Marker::kCross};

/// One column of a row-major table. It is empty if the table is.
std::vector<double> column_of(const std::vector<double>& table, std::size_t rows,
                              std::size_t column) {
  std::vector<double> values;
  for (std::size_t row = 0; row < rows && column < table.size() / rows; ++row) {
    values.push_back(table[row * (table.size() / rows) + column]);
  }
  return values;
}

Series estimate(const StyledMethod& method, std::size_t shown, const std::vector<double>& times) {
  const ExampleEstimates& on_example = method.result->on_example;
  Series series{method.style};
  if (times.size() > 20) series.style.marker = Marker::kNone;
  for (std::size_t k = 0; k < times.size(); ++k)
    series.add(times[k], on_example.mean.at(shown).at(k), 2 * on_example.sd.at(shown).at(k));
  return series;
}

Range range_of(const Series& series) {
  Range range;
  for (const auto* values : {&series.y, &series.low, &series.high}) range.include_all(*values);
  return range;
}

/// Takes in the context and the tamest estimate, and others as far as they stay near: a filter
/// that has blown up must not flatten the rest.
Axis shared_axis(const std::vector<Series>& context, const std::vector<Series>& estimates) {
  std::vector<Range> ranges(estimates.size());
  std::ranges::transform(estimates, ranges.begin(), range_of);
  Range core = std::ranges::min(ranges, {}, [](Range r) { return r.high - r.low; });
  for (const Series& series : context) core.include_all(series.y);
  Range all = core;
  const double reach = core.high - core.low;
  for (const Range& range : ranges) {
    if (range.low >= core.low - reach) all.include(range.low);
    if (range.high <= core.high + reach) all.include(range.high);
  }
  return Axis(all, 0.05);
}

/// What every panel of a state shows besides its filter.
std::vector<Series> context_of(const Example& example, std::size_t shown, Figure& figure) {
  const Sequence& sequence = example.sequence;
  const std::size_t times = sequence.times.size();
  std::vector<Series> context;
  if (!sequence.states.empty()) {
    context.push_back(
        {kTruth, sequence.times, column_of(sequence.states, times, example.shown[shown])});
    figure.add_to_legend("true state", kTruth);
  }
  if (shown < example.measured_by.size() && example.measured_by[shown]) {
    context.insert(context.begin(),
                   {kObservations, sequence.times,
                    column_of(sequence.observations, times, *example.measured_by[shown])});
    figure.add_to_legend("observations", kObservations);
  }
  return context;
}

std::vector<Panel> state_panels(const Evaluation& evaluation,
                                const std::vector<StyledMethod>& filters, std::size_t shown,
                                Figure& figure) {
  const Example& example = evaluation.example;
  const std::vector<double>& times = example.sequence.times;
  const std::vector<Series> context = context_of(example, shown, figure);
  std::vector<Series> estimates;
  estimates.reserve(filters.size());
  for (const StyledMethod& filter : filters) estimates.push_back(estimate(filter, shown, times));
  const Axis axis = shared_axis(context, estimates);

  std::vector<Panel> panels;
  for (std::size_t i = 0; i < filters.size(); ++i) {
    Panel panel{filters[i].name,
                evaluation.time_name,
                evaluation.state_names.at(example.shown[shown]),
                time_axis(times),
                axis,
                context};
    estimates[i].band_opacity = filters[i].is(Role::kCompared) ? 0.22 : 0.13;
    panel.series.push_back(std::move(estimates[i]));
    panels.push_back(std::move(panel));
  }
  return panels;
}

/// The time is named under the last row only, and a filter over its column if it has one.
void drop_repeated_labels(Figure& figure) {
  for (std::size_t row = figure.rows.size(); row-- > 1;) {
    std::vector<Panel>& above = figure.rows[row - 1];
    for (Panel& panel : above) panel.x_label.clear();
    if (!std::ranges::equal(figure.rows[row], above, {}, &Panel::title, &Panel::title)) continue;
    for (Panel& panel : figure.rows[row]) panel.title.clear();
  }
}

Series density_series(const StyledMethod& method, const DensityPanel& where, std::size_t index) {
  Series series{method.style, where.abscissae, method.result->on_example.density[index]};
  series.style.marker = Marker::kNone;
  if (method.is(Role::kReference)) {
    series.low.assign(series.y.size(), 0);
    series.high = series.y;
    series.band_opacity = 0.1;
  }
  return series;
}

Panel density_panel(const Evaluation& evaluation, const std::vector<StyledMethod>& methods,
                    std::size_t index, Figure& figure) {
  const Sequence& sequence = evaluation.example.sequence;
  const DensityPanel& where = evaluation.example.panels[index];
  Range abscissae;
  abscissae.include_all(where.abscissae);
  Panel panel{fmt::format("{} = {:.10g}", evaluation.time_name, sequence.times.at(where.time)),
              evaluation.state_names.at(where.state), "density", Axis(abscissae)};

  Range heights{0, 0};
  double ceiling = std::numeric_limits<double>::infinity();
  for (const StyledMethod& method : methods) {
    const auto& densities = method.result->on_example.density;
    if (index >= densities.size() || densities[index].empty()) continue;
    Series series = density_series(method, where, index);
    figure.add_to_legend(method.name, series.style);
    add_series(panel, std::move(series), method);
    const double peak = std::ranges::max(densities[index]);
    heights.include(peak);
    // A collapsed ensemble's spike must not flatten the reference.
    if (method.is(Role::kReference) && peak > 0) ceiling = 2.5 * peak;
  }
  heights.high = heights.high > 0 ? 1.06 * std::min(heights.high, ceiling) : 1;
  panel.y = Axis(heights);

  const std::vector<double> truth = column_of(sequence.states, sequence.times.size(), where.state);
  if (!truth.empty() && !panel.series.empty()) {
    panel.series.push_back({kTruth, {truth[where.time], truth[where.time]}, {0, heights.high}});
    figure.add_to_legend("true state", kTruth);
  }
  return panel;
}

}  // namespace

Figure trajectory_figure(const Evaluation& evaluation, const std::vector<StyledMethod>& methods) {
  Figure figure{.title = "One sequence",
                .caption =
                    "Each filter's mean, with a band of two standard deviations to each "
                    "side. The panels of a state share their axes.",
                .panel_height = 160,
                .shares_y = true};
  std::vector<StyledMethod> filters = methods;
  std::erase_if(filters, [](const StyledMethod& m) { return m.result->on_example.mean.empty(); });
  if (filters.size() > 2) std::erase_if(filters, [](const auto& m) { return m.is(Role::kPrior); });
  if (filters.empty()) return figure;

  const std::size_t times = evaluation.example.sequence.times.size();
  const std::size_t states = evaluation.example.shown.size();
  const std::size_t columns = times > 40 ? 4 : 5;
  for (std::size_t shown = 0; shown < states; ++shown) {
    // One state leaves room for wider panels.
    figure.add_rows(state_panels(evaluation, filters, shown, figure), states == 1 ? 3 : columns);
  }
  drop_repeated_labels(figure);
  return figure;
}

Figure density_figure(const Evaluation& evaluation, const std::vector<StyledMethod>& methods) {
  const bool marginal = evaluation.state_names.size() > 1;
  Figure figure{.title = marginal ? "Marginal densities" : "Filtering densities",
                .caption = marginal ? "For the same sequence, smoothed from samples of each filter."
                                    : "For the same sequence."};
  std::vector<Panel> panels;
  for (std::size_t i = 0; i < evaluation.example.panels.size(); ++i) {
    Panel panel = density_panel(evaluation, methods, i, figure);
    if (!panel.series.empty()) panels.push_back(std::move(panel));
  }
  figure.add_rows(std::move(panels), 3);
  return figure;
}

}  // namespace ddf::report
