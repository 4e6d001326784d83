#include "host/report/plot/panel.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>

#include "host/report/plot/markup.hpp"

namespace ddf::report {
namespace {

constexpr double kTickFontSize = 11.5;
constexpr double kTickLength = 4;
constexpr double kMarkerSpacing = 11;  // Closer markers would hide their line.

double label_width(const Tick& tick) {
  const double power =
      tick.exponent
          ? text_width(fmt::format("{}10{}", tick.digits.empty() ? "" : "×", *tick.exponent),
                       0.9 * kTickFontSize)
          : 0;
  return text_width(tick.digits, kTickFontSize) + power;
}

double widest_label(const std::vector<Tick>& ticks) {
  double widest = 0;
  for (const Tick& tick : ticks) widest = std::max(widest, label_width(tick));
  return widest;
}

std::string label_svg(const Tick& tick, double x, double y) {
  std::string label = tick.digits;
  if (tick.exponent) {
    label += fmt::format(R"({}10<tspan dy="-4.5" font-size="8.5">{}{}</tspan>)",
                         label.empty() || label == "−" ? "" : "×", *tick.exponent < 0 ? "−" : "",
                         std::abs(*tick.exponent));
  }
  return fmt::format(R"(<text x="{:.1f}" y="{:.1f}">{}</text>)", x, y, label);
}

std::vector<Tick> y_ticks(const Axis& axis, double height) {
  return axis.ticks(std::max(3, static_cast<int>(height / 27)));
}

std::vector<Tick> x_ticks(const Axis& axis, double width) {
  for (int most = std::clamp(static_cast<int>(width / 34), 3, 11);; --most) {
    std::vector<Tick> ticks = axis.ticks(most);
    if (most == 3 || (widest_label(ticks) + 14) * static_cast<double>(ticks.size()) <= width) {
      return ticks;
    }
  }
}

/// Draws in pixels from the frame's top left corner.
class Painter {
 public:
  Painter(const Panel& panel, const Box& frame)
      : panel_(panel), width_(frame.width), height_(frame.height) {}

  std::string stretches() const {
    std::string svg;
    double free_from = 0;
    for (const Segment& stretch : panel_.stretches) {
      const double left = x(stretch.range.low);
      const double right = x(stretch.range.high);
      if (stretch.number % 2 == 0) {
        svg += fmt::format(R"(<path d="M{:.1f} 0H{:.1f}V{:.1f}H{:.1f}z" fill="#f1f3f5"/>)", left,
                           right, height_, left);
      }
      const std::string number = std::to_string(stretch.number);
      const double middle = (left + right) / 2;
      const double half = text_width(number, 10) / 2;
      if (middle - half < free_from || middle + half > width_) continue;
      svg += text_svg(number, middle, 12, width_,
                      R"( text-anchor="middle" font-size="10" fill="#666")");
      free_from = middle + half + 10;
    }
    return svg;
  }

  std::string axes() const {
    std::string grid;
    std::string marks = fmt::format("M0 0H{:.1f}V{:.1f}H0z", width_, height_);
    std::string labels = fmt::format(R"(<g font-size="{}"><g text-anchor="end">)", kTickFontSize);
    for (const Tick& tick : y_ticks(panel_.y, height_)) {
      grid += fmt::format("M0 {:.1f}h{:.1f}", y(tick.value), width_);
      marks += fmt::format("M0 {:.1f}h-{}", y(tick.value), kTickLength);
      if (!panel_.borrows_y) labels += label_svg(tick, -kTickLength - 3, y(tick.value) + 4);
    }
    for (const double value : panel_.y.minor_ticks()) {
      marks += fmt::format("M0 {:.1f}h-{}", y(value), kTickLength / 2);
    }
    labels += R"(</g><g text-anchor="middle">)";
    for (const Tick& tick : x_ticks(panel_.x, width_)) {
      marks += fmt::format("M{:.1f} {:.1f}v{}", x(tick.value), height_, kTickLength);
      const double overhang = x(tick.value) + label_width(tick) / 2 - width_;
      if (overhang < 16) labels += label_svg(tick, x(tick.value), height_ + 17);
    }
    return line_svg({"#e4e6e9", 0.7}, grid) + line_svg({"#444", 0.8}, marks) + labels + "</g></g>";
  }

  /// Draws the series in a nested picture, which clips them to the frame.
  std::string all_series() const {
    std::string svg = fmt::format(R"(<svg width="{:.1f}" height="{:.1f}">)", width_, height_);
    for (const Series& series : panel_.series) svg += band(series);
    for (std::size_t i = 0; i < panel_.series.size(); ++i) {
      svg += line(panel_.series[i]) + markers(panel_.series[i], i);
    }
    return svg + "</svg>";
  }

 private:
  double x(double value) const { return width_ * panel_.x.position(value); }
  double y(double value) const { return height_ * (1 - panel_.y.position(value)); }

  bool shows(const Series& series, std::size_t i) const {
    return i < std::min(series.x.size(), series.y.size()) && panel_.y.can_show(series.y[i]);
  }
  bool is_alone(const Series& series, std::size_t i) const {
    return (i == 0 || !shows(series, i - 1)) && !shows(series, i + 1);
  }
  std::string vertex(bool starts, double x_value, double y_value) const {
    return fmt::format("{}{:.1f} {:.1f}", starts ? 'M' : ' ', x(x_value), y(y_value));
  }

  std::string line(const Series& series) const {
    std::string path;
    for (std::size_t i = 0; i < series.x.size(); ++i) {
      if (!shows(series, i)) continue;
      path += vertex(i == 0 || !shows(series, i - 1), series.x[i], series.y[i]);
      if (is_alone(series, i)) path += "m-9 0h18";
    }
    Style style = series.style;
    if (static_cast<double>(series.x.size()) > width_ && style.dashes.empty()) style.width *= 0.7;
    return line_svg(style, path);
  }

  /// One outline for each unbroken run of points; a bar for a point that stands alone.
  std::string band(const Series& series) const {
    if (series.low.size() != series.x.size() || series.low.empty()) return "";
    std::string path;
    for (std::size_t begin = 0, end = 0; begin < series.x.size(); begin = end + 1) {
      for (end = begin; shows(series, end); ++end) {
        path += vertex(end == begin, series.x[end], series.high[end]);
      }
      if (end == begin + 1) {
        path += fmt::format("h9V{:.1f}h-18V{:.1f}z", y(series.low[begin]), y(series.high[begin]));
        continue;
      }
      for (std::size_t i = end; i-- > begin;) path += vertex(false, series.x[i], series.low[i]);
    }
    return fmt::format(R"(<path d="{}" fill="{}" fill-opacity="{}"/>)", path, series.style.colour,
                       series.band_opacity);
  }

  /// A dense line gets only a few markers, staggered against those of the other lines.
  std::string markers(const Series& series, std::size_t order) const {
    const std::size_t count = series.x.size();
    const bool dense = static_cast<double>(count) * kMarkerSpacing > width_;
    const bool has_line = series.style.width > 0;
    const std::size_t stride = dense && has_line ? std::max<std::size_t>(count / 6, 1) : 1;
    std::string svg;
    for (std::size_t i = stride * order / panel_.series.size(); i < count; i += stride) {
      if (!shows(series, i)) continue;
      svg +=
          marker_svg(series.style, x(series.x[i]), y(series.y[i]), dense && !has_line ? 0.55 : 1);
    }
    return svg;
  }

  const Panel& panel_;
  double width_;
  double height_;
};

}  // namespace

double left_margin(const Panel& panel, double height) {
  return widest_label(y_ticks(panel.y, height)) + (panel.y_label.empty() ? 10 : 28);
}

std::string panel_svg(const Panel& panel, const Box& frame, double margin) {
  const Painter painter(panel, frame);
  return fmt::format(R"svg(<g transform="translate({:.1f} {:.1f})">)svg", frame.left, frame.top) +
         painter.stretches() + painter.axes() + painter.all_series() +
         text_svg(panel.title, 0, -8, frame.width, R"( font-weight="bold")") +
         text_svg(panel.x_label, frame.width / 2, frame.height + 34, frame.width,
                  R"( text-anchor="middle")") +
         text_svg(panel.borrows_y ? "" : panel.y_label, -frame.height / 2, 13 - margin,
                  frame.height, R"svg( text-anchor="middle" transform="rotate(-90)")svg") +
         "</g>\n";
}

std::string text_svg(std::string_view text, double x, double y, double width,
                     std::string_view attributes) {
  if (text.empty()) return "";
  const std::string shown = shortened(text, width, kFontSize);
  const std::string tooltip = shown == text ? "" : "<title>" + escaped(text) + "</title>";
  return fmt::format(R"(<text x="{:.1f}" y="{:.1f}"{}>{}{}</text>)", x, y, attributes,
                     escaped(shown), tooltip);
}

}  // namespace ddf::report
