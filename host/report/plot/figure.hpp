// Panels in a grid under one legend.
#pragma once

#include <string>
#include <vector>

#include "host/report/plot/panel.hpp"

namespace ddf::report {

struct LegendEntry {
  std::string name;
  Style style;
};

struct Figure {
  std::string title;
  std::string caption;
  std::vector<LegendEntry> legend;
  std::vector<std::vector<Panel>> rows;  ///< None if there is nothing to show.
  double panel_height = 200;
  bool shares_y = false;  ///< The panels of each row have one y axis.

  /// Starts a new row, and fills as few rows as hold `most` panels each, evenly.
  void add_rows(std::vector<Panel> panels, std::size_t most);

  /// Adds an entry unless the legend has it already.
  void add_to_legend(const std::string& name, const Style& style);
};

/// Draws the figure. It needs no style sheet, so it can be cut out of the page and used alone.
std::string figure_svg(const Figure& figure);

}  // namespace ddf::report
