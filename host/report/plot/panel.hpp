// One pair of axes and what is drawn in it.
#pragma once

#include <string>
#include <vector>

#include "host/report/plot/axis.hpp"
#include "host/report/plot/style.hpp"

namespace ddf::report {

constexpr double kFontSize = 12.5;

/// A line through the points that the axes can show, over a band if `low` and `high` are given.
struct Series {
  Style style;
  std::vector<double> x, y;
  std::vector<double> low, high;
  double band_opacity = 0.16;

  /// Adds a point with a band of `reach` to each side.
  void add(double at, double centre, double reach) {
    x.push_back(at);
    y.push_back(centre);
    low.push_back(centre - reach);
    high.push_back(centre + reach);
  }
};

/// A part of the x axis that is told from its neighbours by shade.
struct Segment {
  Range range;
  int number = 0;
};

struct Panel {
  std::string title, x_label, y_label;
  Axis x, y;
  std::vector<Series> series;  ///< From back to front.
  std::vector<Segment> stretches;
  bool borrows_y = false;  ///< The panel to its left carries the labels of the y axis.
};

/// A rectangle in pixels, from the figure's top left corner.
struct Box {
  double left = 0, top = 0, width = 0, height = 0;
};

/// The room that the labels need to the left of a frame of this height.
double left_margin(const Panel& panel, double height);

/// Draws a panel. Its title and labels lie outside the frame.
std::string panel_svg(const Panel& panel, const Box& frame, double margin);

/// Escapes the text, and shortens it to the width.
std::string text_svg(std::string_view text, double x, double y, double width,
                     std::string_view attributes = "");

}  // namespace ddf::report
