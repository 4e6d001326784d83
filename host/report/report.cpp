#include "host/report/report.hpp"

#include <fmt/core.h>

#include "host/report/figures.hpp"
#include "host/report/page.hpp"
#include "host/report/plot/markup.hpp"
#include "host/report/summary.hpp"

namespace ddf {
namespace report {
namespace {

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
  if (column.kind != SummaryColumn::Kind::kMean) return fmt::format("<td>{}</td>", value);
  return fmt::format(R"(<td>{}</td><td class="error">{}{}</td>)", value,
                     cell.figure.error.empty() ? "" : "± ", typeset(cell.figure.error));
}

std::string row_html(const SummaryRow& row, const std::vector<SummaryColumn>& columns) {
  std::string html =
      fmt::format(R"(<tr><th scope="row"><span><svg width="{}" height="10">{}</svg>{}</span></th>)",
                  kSampleWidth, sample_svg(row.method.style, 0, 5), label_html(row.method.name));
  if (!row.method.result->failure.empty()) {
    return html + fmt::format(R"(<td class="failed" colspan="{}">failed</td></tr>)",
                              2 * columns.size() + 1);
  }
  for (std::size_t i = 0; i < columns.size(); ++i) html += cell_html(row.cells[i], columns[i]);
  return html + "</tr>\n";
}

std::string notes_html(const std::vector<Note>& notes) {
  std::string items;
  for (const Note& note : notes) {
    items += fmt::format("<li>{}<b>{}</b>: {}</li>\n", note.flagged ? "* " : "",
                         escaped(note.method), escaped(note.text));
  }
  return items.empty() ? "" : "<ul>" + items + "</ul>\n";
}

std::string summary_html(const Summary& summary) {
  std::string head;
  std::string key;
  for (const SummaryColumn& column : summary.columns) {
    const bool is_mean = column.kind == SummaryColumn::Kind::kMean;
    head += fmt::format("<th{}>{}</th>", is_mean ? R"( colspan="2")" : "", column.heading);
    key += fmt::format(" <b>{}</b>: {}.", column.heading, column.meaning);
  }
  std::string body;
  for (const SummaryRow& row : summary.rows) body += row_html(row, summary.columns);
  return fmt::format(R"(<h2>Summary</h2>
<div class="wide"><table><thead><tr><th>method</th>{}</tr></thead><tbody>
{}</tbody></table></div>
{}<p class="key">Means over times and sequences, ± one standard error.{}</p>
)",
                     head, body, notes_html(summary.notes), key);
}

}  // namespace
}  // namespace report

std::string report_html(const Evaluation& evaluation) {
  using namespace report;
  const std::vector<StyledMethod> methods = styled_methods(evaluation);
  const std::string subtitle =
      fmt::format("{} · {} · {} · {}", counted(std::ssize(evaluation.state_names), "state"),
                  counted(std::ssize(evaluation.times), "observation time"),
                  counted(evaluation.sequences, "sequence"), evaluation.device);
  return page_html(evaluation.problem, subtitle,
                   summary_html(summarise(evaluation, methods)) +
                       figure_html(metric_figure(evaluation, methods)) +
                       figure_html(trajectory_figure(evaluation, methods)) +
                       figure_html(density_figure(evaluation, methods)) +
                       figure_html(loss_figure(methods)) +
                       repeat_html(evaluation.command, evaluation.settings));
}

}  // namespace ddf
