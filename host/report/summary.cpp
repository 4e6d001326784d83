// The table of an evaluation's overall figures, for the page and for a terminal.
#include <fmt/core.h>

#include <algorithm>

#include "host/files/text/encoding.hpp"
#include "host/report/figures.hpp"
#include "host/report/page.hpp"
#include "host/report/plot/markup.hpp"
#include "host/report/plot/rounding.hpp"
#include "host/report/report.hpp"

namespace ddf {
namespace report {
namespace {

enum class Kind { kMean, kCapped, kSampleSize, kDuration };

struct SummaryColumn {
  std::string_view metric, heading;
  Kind kind;
  std::string_view meaning;
};

struct SummaryCell {
  Rounded figure;  ///< Empty if the method has none.
  bool flagged = false;
};

/// A failure, a warning or a remark below the table.
struct Note {
  std::string subject, text;
  bool flagged = false;  ///< Whether it explains the flag in a method's row.
};

constexpr double kLeastSampleSize = 100;

constexpr SummaryColumn kColumns[] = {
    {"FME", "FME", Kind::kMean, "distance from the filter's mean to the reference's"},
    {"MAE", "MAE", Kind::kMean, "distance from the filter's mean to the true state"},
    {"rMAE", "rMAE %", Kind::kMean, "excess of the MAE over the reference's"},
    {"KLD", "KLD", Kind::kMean, "Kullback–Leibler divergence of the filter from the reference"},
    {"NLL", "NLL", Kind::kMean, "negative log-density of the true state"},
    {"RMSE", "RMSE", Kind::kMean, "root mean square of the states' errors, averaged over time"},
    {"spread", "spread", Kind::kMean, "the deviations over the errors, which should be one"},
    {"CRPS", "CRPS", Kind::kMean, "continuous ranked probability score of a state"},
    {"coverage", "cover %", Kind::kMean,
     "true states within mean ± 1.645 sd, which for a Gaussian is 90 %"},
    {"dMAE", "dMAE %", Kind::kMean,
     "excess of the MAE over that of evaluate.versus, paired by sequence"},
    {"dNLL", "dNLL", Kind::kMean,
     "excess of the NLL over that of evaluate.versus, paired by sequence"},
    {"KLD_capped", "KLD capped", Kind::kCapped,
     "log-densities raised to the cap, which makes the KLD too small"},
    {"NLL_capped", "NLL capped", Kind::kCapped,
     "log-densities raised to the cap, which makes the NLL too small"},
    {"ESS", "ESS", Kind::kSampleSize, "median effective sample size"},
    {"seconds", "time/seq", Kind::kDuration, "filtering time per sequence, without densities"},
};

bool is_collapsed(const Statistic& size) { return size.value < kLeastSampleSize; }

/// Returns a note if the effective sample size is too small, overall or at some time.
std::string collapse_note(const Metric* size) {
  if (size == nullptr) return "";
  const auto times = std::ranges::count_if(size->by_time, is_collapsed);
  const bool overall = is_collapsed(size->overall);
  if (!overall && times == 0) return "";
  const std::string when =
      overall ? "" : fmt::format(" at {} of {} times", times, size->by_time.size());
  return fmt::format(
      "the median effective sample size is under {}{}, so its figures rest on few samples",
      kLeastSampleSize, when);
}

SummaryCell cell_of(const StyledMethod& method, const SummaryColumn& column) {
  const Metric* metric = method.metric(column.metric);
  if (metric == nullptr) return {};
  const double value = metric->overall.value;
  if (column.kind == Kind::kMean) return {rounded(metric->overall)};
  if (column.kind == Kind::kCapped) return {{count_text(value)}};
  if (column.kind == Kind::kDuration) return {{duration_text(value)}};
  return {{value < 10 ? fmt::format("{:.1f}", value) : count_text(value)},
          !collapse_note(metric).empty()};
}

/// The columns that say something about some method.
std::vector<SummaryColumn> columns_of(const std::vector<StyledMethod>& methods) {
  std::vector<SummaryColumn> columns;
  for (const SummaryColumn& column : kColumns) {
    const auto fills = [&](const StyledMethod& method) {
      const Metric* metric = method.metric(column.metric);
      return metric != nullptr && (column.kind != Kind::kCapped || metric->overall.value > 0);
    };
    if (std::ranges::any_of(methods, fills)) columns.push_back(column);
  }
  return columns;
}

std::vector<Note> notes_of(const Evaluation& evaluation, const std::vector<StyledMethod>& methods) {
  std::vector<Note> notes;
  for (const StyledMethod& method : methods) {
    const MethodResult& result = *method.result;
    if (!result.failure.empty()) notes.push_back({method.name, "failed: " + result.failure});
    if (const std::string note = collapse_note(method.metric("ESS")); !note.empty())
      notes.push_back({method.name, note, true});
    for (const std::string& warning : result.warnings) notes.push_back({method.name, warning});
  }
  if (evaluation.spin_up > 0)
    notes.push_back(
        {"spin-up", fmt::format("the figures leave out the first {} times", evaluation.spin_up)});
  for (const std::string& figure : evaluation.published) notes.push_back({"published", figure});
  return notes;
}

/// A long label may break between its settings.
std::string label_html(std::string_view label) {
  std::string html;
  for (const char c : escaped(label)) {
    html += c;
    if (c == ',' || c == ':') html += "<wbr/>";
  }
  return html;
}

/// A mean takes two cells, so that the ± signs stand under each other.
std::string cell_html(const SummaryCell& cell, const SummaryColumn& column) {
  const std::string value = cell.figure.value.empty() ? "–" : typeset(cell.figure.value);
  if (cell.flagged) return fmt::format(R"(<td class="flagged">*{}</td>)", value);
  if (column.kind != Kind::kMean) return fmt::format("<td>{}</td>", value);
  return fmt::format(R"(<td>{}</td><td class="error">{}{}</td>)", value,
                     cell.figure.error.empty() ? "" : "± ", typeset(cell.figure.error));
}

std::string row_html(const StyledMethod& method, const std::vector<SummaryColumn>& columns) {
  std::string html =
      fmt::format(R"(<tr><th scope="row"><span><svg width="{}" height="10">{}</svg>{}</span></th>)",
                  kSampleWidth, sample_svg(method.style, 0, 5), label_html(method.name));
  if (!method.result->failure.empty()) {
    return html + fmt::format(R"(<td class="failed" colspan="{}">failed</td></tr>)",
                              2 * columns.size() + 1);
  }
  for (const SummaryColumn& column : columns) html += cell_html(cell_of(method, column), column);
  return html + "</tr>\n";
}

}  // namespace

std::string summary_html(const Evaluation& evaluation, const std::vector<StyledMethod>& methods) {
  const std::vector<SummaryColumn> columns = columns_of(methods);
  std::string head;
  std::string key;
  for (const SummaryColumn& column : columns) {
    head += fmt::format("<th{}>{}</th>", column.kind == Kind::kMean ? R"( colspan="2")" : "",
                        column.heading);
    key += fmt::format(" <b>{}</b>: {}.", column.heading, column.meaning);
  }
  std::string body;
  for (const StyledMethod& method : methods) body += row_html(method, columns);
  std::string notes;
  for (const auto& [subject, text, flagged] : notes_of(evaluation, methods))
    notes += fmt::format("<li>{}<b>{}</b>: {}</li>\n", flagged ? "* " : "", escaped(subject),
                         escaped(text));
  return fmt::format(R"(<h2>Summary</h2>
<div class="wide"><table><thead><tr><th>method</th>{}</tr></thead><tbody>
{}</tbody></table></div>
{}<p class="key">Means over times and sequences, ± one standard error.{}</p>
)",
                     head, body, notes.empty() ? "" : "<ul>" + notes + "</ul>\n", key);
}

}  // namespace report

std::string summary_table(const Evaluation& evaluation) {
  using namespace report;
  const std::vector<StyledMethod> methods = styled_methods(evaluation);
  std::vector<Cells> rows{{"method"}};
  for (const StyledMethod& method : methods) rows.push_back({one_line(method.name)});
  for (const SummaryColumn& column : columns_of(methods)) {
    // The errors are padded to one width, so that the ± signs stand under each other.
    Cells errors;
    std::size_t width = 0;
    for (std::size_t m = 0; m < methods.size(); ++m) {
      const auto [figure, flagged] = cell_of(methods[m], column);
      const bool says_failed = rows[m + 1].size() == 1 && !methods[m].result->failure.empty();
      const std::string absent = says_failed ? "failed" : "-";
      rows[m + 1].push_back(figure.value.empty() ? absent : figure.value);
      errors.push_back((figure.error.empty() ? "" : " ± " + figure.error) + (flagged ? "*" : ""));
      width = std::max(width, code_points(errors.back()).size());
    }
    for (std::size_t m = 0; m < methods.size(); ++m)
      rows[m + 1].back() += fmt::format("{:<{}}", errors[m], width);
    rows.front().emplace_back(column.heading);
  }
  std::string notes;
  for (const auto& [subject, text, flagged] : notes_of(evaluation, methods))
    notes += fmt::format("{}{}: {}\n", flagged ? "* " : "", one_line(subject), one_line(text));
  return table_text(rows) + (notes.empty() ? "" : "\n") + notes;
}

}  // namespace ddf
