#include "host/report/plot/style.hpp"

#include <fmt/core.h>

#include <algorithm>

namespace ddf::report {
namespace {

// Markers repeat the colours' distinction for a print in grey, and dashes take over when the
// colours run out.
constexpr Marker kMarkers[] = {Marker::kCircle, Marker::kSquare, Marker::kTriangle,
                               Marker::kDiamond, Marker::kWedge};
constexpr std::string_view kDashes[] = {"", "7 2 2 2", "3 2"};

Style compared_style(std::size_t index) {
  return {.colour = kColours[index % std::size(kColours)],
          .dashes = kDashes[index / std::size(kColours) % std::size(kDashes)],
          .marker = kMarkers[index % std::size(kMarkers)]};
}

/// SVG path data around the origin, in the order of Marker.
constexpr std::string_view kOutlines[] = {
    "",
    "M-2.8 0a2.8 2.8 0 1 0 5.6 0a2.8 2.8 0 1 0-5.6 0",
    "M-2.5-2.5h5v5h-5z",
    "M0-3.7l3.4 6h-6.8z",
    "M0-3.6l3.4 3.6-3.4 3.6-3.4-3.6z",
    "M0 3.7l3.4-6h-6.8z",
    "M-3-2.2l.8-.8 5.2 5.2-.8.8zM3-2.2l-5.2 5.2-.8-.8 5.2-5.2z"};

}  // namespace

const Metric* StyledMethod::metric(std::string_view metric_name) const {
  const auto found = std::ranges::find(result->metrics, metric_name, &Metric::name);
  return found == result->metrics.end() ? nullptr : &*found;
}

std::vector<StyledMethod> styled_methods(const Evaluation& evaluation) {
  std::vector<StyledMethod> methods;
  std::size_t compared = 0;
  for (const MethodResult& result : evaluation.methods) {
    StyledMethod& method = methods.emplace_back(StyledMethod{&result, result.label});
    if (method.is(MethodResult::Role::kReference)) {
      method.style = {.colour = "#333", .width = 1.3, .dashes = "5 3"};
      method.name += " (" + (result.remark.empty() ? "reference" : result.remark) + ")";
    } else if (method.is(MethodResult::Role::kPrior)) {
      method.style = {.colour = "#888", .dashes = "1.6 2.6"};
    } else {
      method.style = compared_style(compared++);
    }
  }
  return methods;
}

std::string line_svg(const Style& style, std::string_view path) {
  if (style.width == 0 || path.empty()) return "";
  const std::string dashes =
      style.dashes.empty() ? "" : fmt::format(R"( stroke-dasharray="{}")", style.dashes);
  return fmt::format(R"(<path d="{}" fill="none" stroke="{}" stroke-width="{:.2g}"{}/>)", path,
                     style.colour, style.width, dashes);
}

std::string marker_svg(const Style& style, double x, double y, double size) {
  if (style.marker == Marker::kNone) return "";
  const std::string scale = size == 1 ? "" : fmt::format(" scale({})", size);
  return fmt::format(R"svg(<path transform="translate({:.1f} {:.1f}){}" d="{}" fill="{}"/>)svg", x,
                     y, scale, kOutlines[static_cast<int>(style.marker)], style.colour);
}

std::string sample_svg(const Style& style, double x, double y) {
  return line_svg(style, fmt::format("M{:.1f} {:.1f}h{}", x, y, kSampleWidth)) +
         marker_svg(style, x + kSampleWidth / 2, y);
}

}  // namespace ddf::report
