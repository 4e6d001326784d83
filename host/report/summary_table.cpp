#include <fmt/core.h>

#include <algorithm>

#include "host/files/text/encoding.hpp"
#include "host/report/plot/markup.hpp"
#include "host/report/report.hpp"
#include "host/report/summary.hpp"

namespace ddf {
namespace report {
namespace {

using Lines = std::vector<std::string>;

enum class Align { kLeft, kRight };

/// Pads the lines to one width.
Lines aligned(Lines lines, Align align) {
  std::size_t width = 0;
  for (const std::string& line : lines) width = std::max(width, code_points(line).size());
  for (std::string& line : lines) {
    line.insert(align == Align::kLeft ? line.size() : 0, width - code_points(line).size(), ' ');
  }
  return lines;
}

/// The heading, then the cells with their ± signs under each other.
Lines column_lines(const Summary& summary, std::size_t column) {
  Lines values;
  Lines errors;
  for (const SummaryRow& row : summary.rows) {
    const auto& [figure, flagged] = row.cells[column];
    const bool failed = !row.method.result->failure.empty();
    const std::string absent = failed && column == 0 ? "failed" : "-";
    values.push_back(figure.value.empty() ? absent : figure.value);
    errors.push_back((figure.error.empty() ? "" : " ± " + figure.error) + (flagged ? "*" : ""));
  }
  values = aligned(values, Align::kRight);
  errors = aligned(errors, Align::kLeft);
  Lines lines = {std::string(summary.columns[column].heading)};
  for (std::size_t i = 0; i < values.size(); ++i) lines.push_back(values[i] + errors[i]);
  return aligned(lines, Align::kRight);
}

std::string summary_text(const Summary& summary) {
  Lines lines = {"method"};
  for (const SummaryRow& row : summary.rows) lines.push_back(one_line(row.method.name));
  lines = aligned(lines, Align::kLeft);
  for (std::size_t column = 0; column < summary.columns.size(); ++column) {
    const Lines cells = column_lines(summary, column);
    for (std::size_t i = 0; i < lines.size(); ++i) lines[i] += "  " + cells[i];
  }

  std::string text;
  for (const std::string& line : lines)
    text += line.substr(0, line.find_last_not_of(' ') + 1) + '\n';
  if (!summary.notes.empty()) text += '\n';
  for (const Note& note : summary.notes) {
    text += fmt::format("{}{}: {}\n", note.flagged ? "* " : "", one_line(note.method),
                        one_line(note.text));
  }
  return text;
}

}  // namespace
}  // namespace report

std::string summary_table(const Evaluation& evaluation) {
  return report::summary_text(report::summarise(evaluation, report::styled_methods(evaluation)));
}

}  // namespace ddf
