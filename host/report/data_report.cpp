#include "host/report/data_report.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>

#include "host/report/data_figures.hpp"
#include "host/report/page.hpp"
#include "host/report/plot/markup.hpp"

namespace ddf {
namespace report {
namespace {

constexpr std::size_t kMostSensors = 12;
constexpr std::size_t kMostFlaggedRows = 50;
constexpr double kFlaggedDeviations = 4;

/// The rows that the filter warned of, and those that lie far out in a tail of their prediction.
std::vector<FlaggedRow> flagged_rows(const DataReport& report, std::size_t sequence) {
  const Problem& problem = report.estimator.problem();
  const std::vector<FlaggedRow>& warned = report.findings.examination.flags[sequence];
  std::vector<FlaggedRow> flags = warned;
  for (const Innovation& own : report.findings.examination.innovations[sequence]) {
    if (std::abs(own.deviations) < kFlaggedDeviations || std::abs(own.probability - 0.5) < 0.4999 ||
        std::ranges::count(warned, own.row, &FlaggedRow::row) > 0)
      continue;
    const double value =
        report.sequences[sequence].observations[own.row * problem.observed() + own.sensor];
    flags.push_back(
        {own.row, fmt::format("{} = {} is {:.1f} deviations from its prediction of {:.6g}",
                              problem.observation_names[own.sensor], value,
                              std::abs(own.deviations), own.mean)});
  }
  std::ranges::sort(flags, {}, &FlaggedRow::row);
  return flags;
}

std::string flagged_html(const DataReport& report) {
  std::string items;
  std::size_t count = 0;
  for (std::size_t s = 0; s < report.sequences.size() && count <= kMostFlaggedRows; ++s) {
    for (const auto& [row, text] : flagged_rows(report, s)) {
      if (++count > kMostFlaggedRows) break;
      const std::string place = place_text(report.estimator.problem(), report.sequences[s], row);
      items += fmt::format("<li><b>{}</b>: {}</li>\n", escaped(place), escaped(text));
    }
  }
  if (count == 0) return "<h2>Flagged rows</h2>\n<p>None.</p>\n";
  if (count > kMostFlaggedRows) items += "<li>Later ones are left out.</li>\n";
  return "<h2>Flagged rows</h2>\n<ul id=\"flagged\">" + items +
         "</ul>\n<p class=\"key\">A few may be chance or slips in the data; many mean that the "
         "model or the filter fails there.</p>\n";
}

std::string coverage_text(const DataReport& report, std::span<const Calibration> sensors) {
  double count = 0;
  double covered = 0;
  for (const Calibration& own : sensors) {
    count += own.count;
    covered += own.count * own.covered;
  }
  if (count == 0) {
    return "No observation could be held against a prediction; a log_likelihood needs an "
           "observation.draw for that.";
  }
  const std::size_t stride = report.findings.examination.stride;
  return fmt::format("Of {}{}, {:.1f} % lie within the 90 % intervals of their predictions.{}",
                     counted(std::llround(count), "observation"),
                     stride == 1 ? "" : fmt::format(" from one stretch of rows in {}", stride),
                     100 * covered / count,
                     count < 50 ? " So few can show only gross faults." : "");
}

std::string verdict_html(const DataReport& report, std::span<const Calibration> sensors) {
  std::vector<std::string> doubts = report.findings.warnings;
  for (const Calibration& own : sensors.first(std::min(sensors.size(), kMostSensors))) {
    for (const std::string& fault : own.faults)
      doubts.push_back(report.estimator.problem().observation_names[own.sensor] + " " + fault);
  }
  std::string items;
  for (const std::string& doubt : doubts) items += fmt::format("<li>{}</li>\n", escaped(doubt));
  const char* verdict = sensors.empty() ? "The model is unchecked." : "No check finds a fault.";
  return fmt::format("<h2>Whether to believe it</h2>\n<p id=\"verdict\"><b>{}</b> {}</p>\n{}",
                     doubts.empty() ? verdict : "There is reason for doubt.",
                     coverage_text(report, sensors),
                     doubts.empty() ? "" : "<ul id=\"doubts\">" + items + "</ul>\n");
}

std::string sequence_html(const DataReport& report, std::size_t sequence,
                          std::span<const Calibration> sensors) {
  return figure_html(data_figure(report, sequence)) + figure_html(state_figure(report, sequence)) +
         figure_html(innovation_figure(report, sequence, sensors)) +
         figure_html(ess_figure(report, sequence));
}

/// Draws as many sequences after the first as keep the page small, each folded away.
std::string further_sequences_html(const DataReport& report, std::span<const Calibration> sensors) {
  constexpr std::size_t kMostPanels = 60;
  const Problem& problem = report.estimator.problem();
  const std::size_t shown = std::clamp<std::size_t>(
      kMostPanels / (problem.states() + 2 * problem.observed() + 1), 1, report.sequences.size());
  std::string html = report.sequences.size() > 1 ? "<h2>Further sequences</h2>\n" : "";
  for (std::size_t s = 1; s < shown; ++s) {
    html += fmt::format("<details><summary>Sequence {}</summary>{}</details>\n",
                        escaped(report.sequences[s].label), sequence_html(report, s, sensors));
  }
  if (shown == report.sequences.size()) return html;
  return html + fmt::format("<p>The checks cover all {}, of which the first {} drawn.</p>\n",
                            counted(std::ssize(report.sequences), "sequence"),
                            shown == 1 ? "is" : fmt::format("{} are", shown));
}

std::string subtitle_of(const DataReport& report) {
  Index rows = 0;
  double log_evidence = 0;
  for (const std::vector<Estimate>& own : report.findings.examination.estimates) {
    rows += std::ssize(own);
    log_evidence += own.back().log_evidence.value_or(NAN);
  }
  return fmt::format("{} · {} · {} · {}{}", report.estimator.config().settings.method->name,
                     counted(report.estimator.problem().states(), "state"),
                     counted(std::ssize(report.sequences), "sequence"), counted(rows, "row"),
                     std::isnan(log_evidence) || report.job.fit != nullptr
                         ? ""
                         : typeset(fmt::format(" · log evidence {:.2f}", log_evidence)));
}

}  // namespace
}  // namespace report

std::string data_report_html(const DataReport& report) {
  using namespace report;
  if (report.sequences.empty()) throw InputError("there are no sequences to report on");
  const Problem& problem = report.estimator.problem();
  const std::vector<Calibration> all =
      calibrations_of(report.findings.examination, problem.observed());
  const auto sensors = std::span(all).first(std::min(all.size(), kMostSensors));
  std::string body = verdict_html(report, all);
  if (report.job.fit != nullptr) body += fit_html(*report.job.fit);
  body += sequence_html(report, 0, sensors) + figure_html(correlation_figure(problem, sensors)) +
          figure_html(probability_figure(problem, sensors));
  if (sensors.size() < all.size()) {
    body += fmt::format(
        "<p>All {} sensors were checked, and {} are drawn, those with faults first.</p>\n",
        all.size(), sensors.size());
  }
  body += flagged_html(report) + further_sequences_html(report, sensors) +
          repeat_html(report.job.command, to_toml(report.estimator.config().resolved));
  return page_html(problem.name, subtitle_of(report), body);
}

}  // namespace ddf
