#include "host/report/plot/figure.hpp"

#include <fmt/core.h>

#include <algorithm>

#include "host/report/plot/markup.hpp"

namespace ddf::report {
namespace {

constexpr double kWidth = 960;
constexpr double kAboveFrame = 28;
constexpr double kWithoutText = 8;
constexpr double kBelowFrame = 44;
constexpr double kBelowTicks = 22;
constexpr double kRightOfFrame = 16;
constexpr double kLegendRow = 20;

/// Flows the entries into rows from `left`, and moves `top` below them.
std::string legend_svg(const std::vector<LegendEntry>& legend, double left, double& top) {
  constexpr double kTextOffset = kSampleWidth + 6;
  const double longest = kWidth - left - kTextOffset;
  std::string svg;
  double x = kWidth;
  for (const LegendEntry& entry : legend) {
    const double width = kTextOffset + std::min(text_width(entry.name, kFontSize), longest);
    if (x + width > kWidth) {
      x = left;
      top += kLegendRow;
    }
    svg += sample_svg(entry.style, x, top - 10) +
           text_svg(entry.name, x + kTextOffset, top - 6, longest);
    x += width + 20;
  }
  return svg;
}

}  // namespace

void Figure::add_rows(std::vector<Panel> panels, std::size_t most) {
  if (panels.empty()) return;
  const Index count = std::ssize(panels);
  const Index columns = ceil_div(count, ceil_div(count, static_cast<Index>(most)));
  for (Index i = 0; i < count; ++i) {
    if (i % columns == 0) rows.emplace_back();
    panels[i].borrows_y = shares_y && i % columns != 0;
    rows.back().push_back(std::move(panels[i]));
  }
}

void Figure::add_to_legend(const std::string& name, const Style& style) {
  const auto is_same = [&](const LegendEntry& entry) {
    return entry.name == name && entry.style.colour == style.colour;
  };
  if (std::ranges::none_of(legend, is_same)) legend.push_back({name, style});
}

std::string figure_svg(const Figure& figure) {
  std::size_t columns = 1;
  double margin = 0;
  for (const std::vector<Panel>& row : figure.rows) {
    columns = std::max(columns, row.size());
    for (const Panel& panel : row)
      margin = std::max(margin, left_margin(panel, figure.panel_height));
  }
  const double gutter = figure.shares_y ? 6 : margin;
  const double pitch = (kWidth - margin + gutter) / static_cast<double>(columns);

  double top = 0;
  std::string body = legend_svg(figure.legend, margin, top);
  for (const std::vector<Panel>& row : figure.rows) {
    top += row.front().title.empty() ? kWithoutText : kAboveFrame;
    Box frame{margin, top, pitch - gutter - kRightOfFrame, figure.panel_height};
    for (const Panel& panel : row) {
      body += panel_svg(panel, frame, margin);
      frame.left += pitch;
    }
    top += figure.panel_height + (row.front().x_label.empty() ? kBelowTicks : kBelowFrame);
  }
  return fmt::format(
      R"(<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 {} {}" role="img" aria-label="{}" )"
      R"(font-family="Helvetica, Arial, sans-serif" font-size="{}" fill="#222" )"
      R"(stroke-linejoin="round">{}</svg>)",
      kWidth, top, escaped(figure.title), kFontSize, body);
}

}  // namespace ddf::report
