#include "host/report/page.hpp"

#include <fmt/core.h>

#include <algorithm>

#include "host/files/text/encoding.hpp"
#include "host/report/plot/markup.hpp"
#include "host/report/plot/rounding.hpp"

namespace ddf::report {
namespace {

constexpr std::string_view kHead = R"(<!DOCTYPE html>
<html lang="en">
<head>
<meta charset="utf-8"/>
<meta name="viewport" content="width=device-width, initial-scale=1"/>
<style>
body { max-width: 1000px; margin: 36px auto 64px; padding: 0 20px; background: #fff; color: #222;
  font: 15px/1.45 Helvetica, Arial, sans-serif; overflow-wrap: break-word }
h1 { margin: 0; font-size: 26px }
h2 { margin: 34px 0 10px; font-size: 18px; break-after: avoid }
header p { margin: 2px 0 0; color: #555 }
figure { margin: 0; break-inside: avoid }
figcaption, .key { margin: 8px 0 0; color: #555; font-size: 13.5px }
.wide { overflow-x: auto }
.wide > svg { display: block; min-width: 720px }
table { width: 100%; border-collapse: collapse; border: solid #222; border-width: 1.5px 0;
  font-size: 13.5px; font-variant-numeric: tabular-nums }
thead { border-bottom: 1px solid #222 }
th, td { padding: 5px 0 5px 14px; text-align: right }
td { white-space: nowrap }
th[colspan] { text-align: center }
th:first-child { padding-left: 0; text-align: left }
tbody th { min-width: 150px; font-weight: normal; overflow-wrap: anywhere }
tbody th span { display: flex; gap: 8px; align-items: center }
tbody th svg { flex: none }
td.error { padding-left: 4px; text-align: left; color: #666 }
td.failed { text-align: center }
.flagged, .failed { color: #b34700 }
ul { margin: 12px 0 0; padding: 8px 12px; border-left: 3px solid #e69f00; background: #fdf8ee;
  list-style: none; font-size: 13.5px }
pre { margin: 0 0 10px; padding: 10px 12px; background: #f4f5f7; font-size: 13px;
  white-space: pre-wrap; overflow-wrap: anywhere }
summary { margin-bottom: 8px; cursor: pointer }
</style>
)";

}  // namespace

std::string typeset(std::string number) {
  for (std::size_t at = 0; (at = number.find('-', at)) != std::string::npos;) {
    number.replace(at, 1, "−");
  }
  return number;
}

std::string figure_html(const Figure& figure) {
  if (figure.rows.empty()) return "";
  return fmt::format(R"(<h2>{}</h2>
<figure><div class="wide">{}</div><figcaption>{}</figcaption></figure>
)",
                     escaped(figure.title), figure_svg(figure), escaped(figure.caption));
}

std::string counted(Index count, std::string_view noun) {
  return fmt::format("{} {}{}", count_text(static_cast<double>(count)), noun,
                     count == 1 ? "" : "s");
}

std::string table_html(const std::vector<Cells>& rows) {
  std::string head;
  for (const std::string& cell : rows.front()) head += "<th>" + escaped(cell) + "</th>";
  std::string body;
  for (auto row = rows.begin() + 1; row != rows.end(); ++row) {
    body += "<tr><th>" + escaped(row->front()) + "</th>";
    for (auto cell = row->begin() + 1; cell != row->end(); ++cell)
      body += "<td>" + typeset(escaped(*cell)) + "</td>";
    body += "</tr>\n";
  }
  return fmt::format(R"(<div class="wide"><table><thead><tr>{}</tr></thead><tbody>
{}</tbody></table></div>
)",
                     head, body);
}

std::string table_text(const std::vector<Cells>& rows) {
  std::vector<std::size_t> widths(rows.front().size());
  for (const Cells& row : rows) {
    for (std::size_t k = 0; k < row.size(); ++k)
      widths[k] = std::max(widths[k], code_points(row[k]).size());
  }
  std::string text;
  for (const Cells& row : rows) {
    text += fmt::format("{:<{}}", row.front(), widths.front());
    for (std::size_t k = 1; k < row.size(); ++k) text += fmt::format("  {:>{}}", row[k], widths[k]);
    text.erase(text.find_last_not_of(' ') + 1) += '\n';
  }
  return text;
}

std::string repeat_html(std::string_view command, std::string_view settings) {
  return fmt::format(R"(<h2>To repeat this</h2>
{}<details><summary>All settings</summary><pre>{}</pre></details>
)",
                     command.empty() ? "" : "<pre>" + escaped(command) + "</pre>\n",
                     escaped(settings));
}

std::string page_html(std::string_view title, std::string_view subtitle, const std::string& body) {
  return fmt::format(R"({0}<title>{1} – ddf report</title>
</head>
<body>
<header><h1>{1}</h1><p>{2}</p></header>
{3}</body>
</html>
)",
                     kHead, escaped(title), escaped(subtitle), body);
}

}  // namespace ddf::report
