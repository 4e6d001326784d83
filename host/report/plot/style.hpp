// How each method is drawn, the same in every figure.
#pragma once

#include <string>
#include <string_view>
#include <vector>

#include "host/jobs/evaluation/results.hpp"

namespace ddf::report {

/// Okabe and Ito's colours without the faint yellow, then three of Paul Tol's.
constexpr std::string_view kColours[] = {"#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00",
                                         "#56b4e9", "#332288", "#882255", "#999933"};

enum class Marker { kNone, kCircle, kSquare, kTriangle, kDiamond, kWedge, kCross };

struct Style {
  std::string_view colour = "#000";
  double width = 1.6;  ///< The line's width, which is zero for markers alone.
  std::string_view dashes;
  Marker marker = Marker::kNone;
};

struct StyledMethod {
  const MethodResult* result = nullptr;
  std::string name;  ///< The label, and the role where the label does not tell it.
  Style style;

  bool is(MethodResult::Role role) const { return result->role == role; }
  const Metric* metric(std::string_view metric_name) const;
};

/// Gives every method its style, in the evaluation's order. The evaluation must outlive them.
std::vector<StyledMethod> styled_methods(const Evaluation& evaluation);

/// SVG for a line along path data, for one marker, and for a legend's sample that starts at x.
std::string line_svg(const Style& style, std::string_view path);
std::string marker_svg(const Style& style, double x, double y, double size = 1);
std::string sample_svg(const Style& style, double x, double y);

constexpr double kSampleWidth = 26;

}  // namespace ddf::report
