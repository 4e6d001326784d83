#include "host/report/data_report.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>
#include <utility>

#include "core/base/layout.hpp"
#include "core/base/nearest.hpp"
#include "host/files/io/atomic_file.hpp"
#include "host/jobs/named_estimators.hpp"
#include "host/jobs/smooth.hpp"
#include "host/report/data_figures.hpp"
#include "host/report/page.hpp"
#include "host/report/plot/markup.hpp"
#include "host/report/report.hpp"

namespace ddf {
namespace report {
namespace {

constexpr std::size_t kMostSensors = 12;
constexpr std::size_t kMostFlaggedRows = 50;
constexpr double kFlaggedDeviations = 4;

/// With the filter's own warnings, the rows that lie far out in a tail of their prediction.
std::vector<std::vector<std::string>> flagged_rows(const DataReport& report) {
  const Problem& problem = report.estimator.problem();
  std::vector<std::vector<std::string>> rows;
  for (std::size_t s = 0; s < report.sequences.size() && rows.size() <= kMostFlaggedRows; ++s) {
    const Sequence& sequence = report.sequences[s];
    std::vector<FlaggedRow> flags = report.examination.flags[s];
    for (const Innovation& own : report.examination.innovations[s]) {
      if (std::abs(own.deviations) < kFlaggedDeviations ||
          std::abs(own.probability - 0.5) < 0.4999 ||
          std::ranges::count(report.examination.flags[s], own.row, &FlaggedRow::row) > 0)
        continue;
      flags.push_back(
          {own.row, fmt::format("{} = {} is {:.1f} deviations from its prediction of {:.6g}",
                                problem.observation_names[own.sensor],
                                sequence.observations[own.row * problem.observed() + own.sensor],
                                std::abs(own.deviations), own.mean)});
    }
    std::ranges::sort(flags, {}, &FlaggedRow::row);
    for (const auto& [row, text] : flags)
      rows.push_back({place_text(problem, sequence, row), text});
  }
  return rows;
}

std::string flagged_html(const DataReport& report) {
  std::vector<std::vector<std::string>> rows = flagged_rows(report);
  const std::string heading = "<h2>Flagged rows</h2>\n";
  if (rows.empty()) return heading + "<p>None.</p>\n";
  std::string items;
  for (const auto& row : std::span(rows).first(std::min(rows.size(), kMostFlaggedRows)))
    items += fmt::format("<li><b>{}</b>: {}</li>\n", escaped(row[0]), escaped(row[1]));
  if (rows.size() > kMostFlaggedRows) items += "<li>Later ones are left out.</li>\n";
  return fmt::format(
      "{}<ul id=\"flagged\">{}</ul>\n<p class=\"key\">A few may be chance or slips in "
      "the data; many mean that the model or the filter fails there.</p>\n",
      heading, items);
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
  const std::size_t stride = report.examination.stride;
  return fmt::format("Of {}{}, {:.1f} % lie within the 90 % intervals of their predictions.{}",
                     counted(std::llround(count), "observation"),
                     stride == 1 ? "" : fmt::format(" from one stretch of rows in {}", stride),
                     100 * covered / count,
                     count < 50 ? " So few can show only gross faults." : "");
}

std::string verdict_html(const DataReport& report, std::span<const Calibration> sensors) {
  std::vector<std::string> doubts = report.findings.warnings;
  for (const std::string& text : report.examination.warnings) {
    if (std::ranges::count(doubts, text) == 0) doubts.push_back(text);
  }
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

/// As many as keep the page small, each folded away.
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
  for (const std::vector<Estimate>& own : report.examination.estimates) {
    rows += std::ssize(own);
    log_evidence += own.back().log_evidence.value_or(NAN);
  }
  return fmt::format("{} · {} · {} · {}{}", report.estimator.config().settings.method->name,
                     counted(report.estimator.problem().states(), "state"),
                     counted(std::ssize(report.sequences), "sequence"), counted(rows, "row"),
                     std::isnan(log_evidence) || report.findings.fit != nullptr
                         ? ""
                         : typeset(fmt::format(" · log evidence {:.2f}", log_evidence)));
}

}  // namespace
}  // namespace report

std::string data_report_html(const DataReport& report) {
  using namespace report;
  if (report.sequences.empty()) throw InputError("there are no sequences to report on");
  const Problem& problem = report.estimator.problem();
  const std::vector<Calibration> all = calibrations_of(report.examination, problem.observed());
  const auto sensors = std::span(all).first(std::min(all.size(), kMostSensors));
  std::string body = verdict_html(report, all);
  if (report.findings.fit != nullptr) body += fit_html(*report.findings.fit);
  body += sequence_html(report, 0, sensors) + figure_html(correlation_figure(problem, sensors)) +
          figure_html(probability_figure(problem, sensors));
  if (sensors.size() < all.size()) {
    body += fmt::format(
        "<p>All {} sensors were checked, and {} are drawn, those with faults first.</p>\n",
        all.size(), sensors.size());
  }
  body += flagged_html(report) + further_sequences_html(report, sensors) +
          repeat_html(report.findings.command, to_toml(report.estimator.config().resolved));
  return page_html(problem.name, subtitle_of(report), body);
}

Listeners noting_warnings(const Listeners& listeners, Findings& findings) {
  Listeners noting = listeners;
  noting.warn = [&](const std::string& text) {
    if (std::ranges::count(findings.warnings, text) > 0) return;
    findings.warnings.push_back(text);
    listeners.warn(text);
  };
  return noting;
}

void report_on(const std::filesystem::path& path, const Device& device, const Estimator& estimator,
               std::span<const Sequence> sequences, const ReportJob& job,
               const Listeners& listeners) {
  check_outputs({path}, inputs_of(estimator.config(), sequences));
  Findings findings{.levels = job.levels};
  const Listeners noting = noting_warnings(listeners, findings);
  SmoothedSequences smoothed;
  std::vector<Forecast> forecasts;
  if (job.smooth) smoothed = smooth_sequences(device, estimator, sequences, {job.levels}, noting);
  if (job.steps != 0)
    forecasts = forecast_sequences(device, estimator, sequences, job.steps, job.levels, noting);
  findings.smoothed = smoothed.estimates;
  findings.forecasts = forecasts;
  write_data_report(path, device, estimator, sequences, findings, listeners);
}

void write_data_report(const std::filesystem::path& path, const Device& device,
                       const Estimator& estimator, std::span<const Sequence> sequences,
                       const Findings& findings, const Listeners& listeners) {
  Findings heard{.warnings = findings.warnings};
  const Examination examination =
      examine_sequences(device, estimator, sequences, noting_warnings(listeners, heard),
                        findings.smoothed.empty() ? findings.levels : std::span<const double>());
  if (device.ranks->leads())
    write_file(path, data_report_html({estimator, sequences, examination, findings}));
}

FitResult fit_to_folder(const std::filesystem::path& folder, const Device& device,
                        const Estimator& estimator, std::span<const Sequence> sequences, FitJob job,
                        Findings findings, const Listeners& listeners) {
  if (folder.empty() && job.checkpointing.resume)
    throw InputError("a fit resumes from its folder, and none is given");
  if (folder.empty()) return fit_parameters(device, estimator, sequences, job, listeners);
  const Ranks& ranks = *device.ranks;
  const Paths results{"problem.toml", "estimates.csv", "draws.csv", "report.html"};
  ranks.from_leader([&] {
    Paths names = results;
    names.emplace_back("fit.checkpoint");
    prepare_folder(folder, with_old_names(names), inputs_of(estimator.config(), sequences));
    return std::string();
  });
  job.checkpointing.path = folder / "fit.checkpoint";
  FitResult fit = fit_parameters(device, estimator, sequences, job, listeners);
  if (ranks.leads()) {
    for (const std::filesystem::path& name : results) keep_as_old(folder / name);
    write_fit_tables(folder, fit);
  }
  findings.fit = &fit;
  append(findings.warnings, fit.warnings);
  if (!fit.converged()) findings.warnings.insert(findings.warnings.begin(), fit.failure);
  if (std::isfinite(fit.log_evidence)) {
    write_data_report(folder / "report.html", device, fitted_estimator(estimator, fit), sequences,
                      findings, listeners);
  } else if (ranks.leads()) {
    std::filesystem::remove(folder / "report.html");  // It would be of another fit.
  }
  if (ranks.leads() && fit.converged()) fit::Journal::remove(job.checkpointing.path);
  return fit;
}

}  // namespace ddf
