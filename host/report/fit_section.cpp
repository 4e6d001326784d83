// A fit's estimates, for its page and for a terminal.
#include <fmt/core.h>

#include <algorithm>
#include <cmath>
#include <utility>

#include "host/report/data_figures.hpp"
#include "host/report/page.hpp"
#include "host/report/plot/thinning.hpp"

namespace ddf {
namespace report {
namespace {

/// Formats a value to three digits of its error, or else to six digits of its own.
std::string figure_of(std::optional<double> value, std::optional<double> error) {
  if (!value) return "";
  if (!(error.value_or(0) > 0) || !std::isfinite(*value)) return fmt::format("{:.6g}", *value);
  const int decimals = 2 - static_cast<int>(std::floor(std::log10(*error)));
  if (decimals >= -4 && decimals <= 8) return fmt::format("{:.{}f}", *value, std::max(decimals, 0));
  const double more = std::log10(std::abs(*value) / *error);
  return fmt::format("{:.{}e}", *value, static_cast<int>(std::clamp(2.9 + more, 2.0, 15.0)));
}

std::string short_figure(std::optional<double> value) { return figure_of(value, value); }

/// The table's rows, headings first. Columns without any entry are left out.
std::vector<Cells> rows_of(const FitResult& fit) {
  std::vector<Cells> rows{
      {"parameter", "estimate", "stderr", "2.5 %", "97.5 %", "MC error", "R-hat", "ESS"}};
  for (const ParameterEstimate& own : fit.parameters) {
    rows.push_back({own.name, figure_of(own.value, own.error),
                    own.error ? short_figure(own.error) : "none", figure_of(own.low, own.error),
                    figure_of(own.high, own.error), short_figure(own.monte_carlo_error),
                    own.rhat ? fmt::format("{:.3f}", *own.rhat) : "",
                    own.ess ? fmt::format("{:.0f}", *own.ess) : ""});
  }
  rows.push_back({"log_evidence", fmt::format("{:.3f}", fit.log_evidence), "", "", "",
                  short_figure(fit.monte_carlo_error), "", ""});
  for (Index column = std::ssize(rows.front()) - 1; column > 0; --column) {
    if (!std::all_of(rows.begin() + 1, rows.end(),
                     [&](const Cells& row) { return row[column].empty(); }))
      continue;
    for (Cells& row : rows) row.erase(row.begin() + column);
  }
  return rows;
}

Figure profile_figure(const FitResult& fit) {
  constexpr double kIntervalDrop = -1.92;
  Figure figure{
      "Likelihood profiles",
      "A curve that does not fall below the dashed 95 % line on both sides means that the "
      "data leave the parameter open on the other."};
  std::vector<Panel> panels;
  for (const ParameterEstimate& own : fit.parameters) {
    if (own.profile_values.empty()) continue;
    const auto [least, most] = std::ranges::minmax(own.profile_values);
    Series profile{kEstimateStyle, own.profile_values, own.profile_log_likelihoods};
    profile.style.marker = Marker::kCircle;
    fit_axes(
        panels.emplace_back(Panel{.title = own.name,
                                  .y_label = "less the maximum",
                                  .series = {guide_at(kIntervalDrop, {least, most}), profile}}));
  }
  figure.panel_height = 150;
  figure.add_rows(std::move(panels), 3);
  return figure;
}

Figure trace_figure(const FitResult& fit) {
  constexpr std::size_t kMostChains = 8;
  constexpr std::size_t kShownDraws = 400;
  Figure figure{"Traces",
                "Chains that stay apart, drift or stand still have not explored the posterior."};
  std::vector<Panel> panels;
  for (const ParameterEstimate& own : fit.parameters) {
    if (own.draws.empty()) continue;
    Panel& panel = panels.emplace_back(Panel{.title = own.name, .x_label = "draw"});
    for (std::size_t chain = 0; chain < std::min(own.draws.size(), kMostChains); ++chain) {
      const std::vector<double>& draws = own.draws[chain];
      Series& trace = panel.series.emplace_back(Series{{kColours[chain], 0.7}});
      for (std::size_t k = 0; k < draws.size(); k += 1 + draws.size() / kShownDraws) {
        trace.x.push_back(static_cast<double>(k));
        trace.y.push_back(draws[k]);
      }
    }
    fit_axes(panel);
  }
  figure.panel_height = 130;
  figure.add_rows(std::move(panels), 2);
  return figure;
}

}  // namespace

std::string fit_html(const FitResult& fit) {
  const char* kind = fit.is_posterior() ? "Posterior means" : "Maximum likelihood estimates";
  return fmt::format("<h2>{}</h2>\n", fit.converged() ? kind : "Where the fit ended") +
         table_html(rows_of(fit)) + figure_html(profile_figure(fit)) +
         figure_html(trace_figure(fit));
}

}  // namespace report

std::string fit_table(const FitResult& fit) { return report::table_text(report::rows_of(fit)); }

}  // namespace ddf
