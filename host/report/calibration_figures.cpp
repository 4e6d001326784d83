// The figures that check a filter's predictions: autocorrelations and PIT histograms.
#include <algorithm>
#include <cmath>
#include <utility>

#include "host/report/data_figures.hpp"

namespace ddf::report {
namespace {

/// The grey band, without a line, within which chance explains a deviation.
Series chance_band() { return {.style = {.colour = "#888", .width = 0}, .band_opacity = 0.2}; }

Panel correlation_panel(const Calibration& sensor) {
  Series chance = chance_band();
  Series found{{.colour = kEstimateStyle.colour, .width = 0, .marker = Marker::kCircle}};
  double reach = 0.2;
  for (int lag = 1; lag <= Calibration::kLags; ++lag) {
    const double pairs = sensor.pairs[lag - 1];
    if (pairs < 5) continue;
    chance.add(lag, 0, 2 / std::sqrt(pairs));
    found.x.push_back(lag);
    found.y.push_back(sensor.correlations[lag - 1]);
    reach = std::max({reach, chance.high.back(), std::abs(found.y.back())});
  }
  const Range across{0, Calibration::kLags + 1};
  return {.x_label = "lag in rows",
          .x = Axis(across),
          .y = Axis({-reach, reach}, 0.06),
          .series = {std::move(chance), guide_at(0, across), std::move(found)}};
}

Panel probability_panel(const Calibration& sensor) {
  Series chance = chance_band();
  for (const double x : {0, 1})
    chance.add(x, 1, 2 * std::sqrt((Calibration::kBins - 1) / sensor.count));
  Series bars{kEstimateStyle};
  for (int edge = 0; edge < 2 * Calibration::kBins; ++edge) {
    bars.x.push_back(std::ceil(edge / 2.0) / Calibration::kBins);
    bars.y.push_back(sensor.bins[edge / 2] * Calibration::kBins / sensor.count);
  }
  bars.low.resize(bars.x.size());
  bars.high = bars.y;
  const double top = std::max(chance.high.front(), std::ranges::max(bars.y));
  return {.x_label = "predicted probability of a smaller value",
          .x = Axis({0, 1}),
          .y = Axis({0, 1.1 * top}),
          .series = {std::move(chance), std::move(bars)}};
}

Figure by_sensor(Figure figure, const Problem& problem, std::span<const Calibration> sensors,
                 Panel (*panel_of)(const Calibration&)) {
  std::vector<Panel> panels;
  for (const Calibration& sensor : sensors)
    panels.emplace_back(panel_of(sensor)).title = problem.observation_names[sensor.sensor];
  figure.panel_height = 130;
  figure.add_rows(std::move(panels), 3);
  return figure;
}

}  // namespace

Figure correlation_figure(const Problem& problem, std::span<const Calibration> sensors) {
  return by_sensor({"Autocorrelation of the innovations",
                    "Points well outside the grey band mean that the model misses a pattern, such "
                    "as a trend, a season or a slow state."},
                   problem, sensors, correlation_panel);
}

Figure probability_figure(const Problem& problem, std::span<const Calibration> sensors) {
  return by_sensor({"PIT histogram",
                    "It should be level within the grey band: a U means too little noise in the "
                    "model, a hump too much, and a slope a bias."},
                   problem, sensors, probability_panel);
}

}  // namespace ddf::report
