#include "host/report/plot/thinning.hpp"

#include <algorithm>
#include <cmath>

#include "core/base/statistics.hpp"

namespace ddf::report {
namespace {

void add_extremes(const Series& whole, std::size_t first, std::size_t end, Series& thin) {
  while (first < end && std::isnan(whole.y[first])) ++first;
  if (first == end) return;
  std::size_t least = first;
  std::size_t most = first;
  Range band;
  for (std::size_t i = first; i < end; ++i) {
    if (whole.y[i] < whole.y[least]) least = i;
    if (whole.y[i] > whole.y[most]) most = i;
    if (whole.low.empty()) continue;
    band = {std::min(band.low, whole.low[i]), std::max(band.high, whole.high[i])};
  }
  for (const std::size_t i : {std::min(least, most), std::max(least, most)}) {
    thin.x.push_back(whole.x[i]);
    thin.y.push_back(whole.y[i]);
    if (whole.low.empty()) continue;
    thin.low.push_back(band.low);
    thin.high.push_back(band.high);
  }
}

Series sampled(const Series& whole, std::size_t count) {
  std::vector<std::size_t> kept;
  for (std::size_t i = 0; i < whole.y.size(); ++i) {
    if (!std::isnan(whole.y[i])) kept.push_back(i);
  }
  Series thin{whole.style};
  if (kept.empty()) return thin;
  const auto [least, most] =
      std::ranges::minmax(kept, {}, [&](std::size_t i) { return whole.y[i]; });
  const std::size_t stride = 1 + (kept.size() - 1) / count;
  for (std::size_t k = 0; k < kept.size(); ++k) {
    if (k % stride != 0 && kept[k] != least && kept[k] != most) continue;
    thin.x.push_back(whole.x[kept[k]]);
    thin.y.push_back(whole.y[kept[k]]);
  }
  return thin;
}

}  // namespace

Series thinned(Series series, std::size_t stretches) {
  const std::size_t count = series.x.size();
  if (count <= 2 * stretches) return series;
  if (series.style.width == 0) return sampled(series, 2 * stretches);
  Series thin{.style = series.style, .band_opacity = series.band_opacity};
  thin.style.width *= 0.7;
  for (std::size_t k = 0; k < stretches; ++k)
    add_extremes(series, k * count / stretches, (k + 1) * count / stretches, thin);
  return thin;
}

void fit_axes(Panel& panel) {
  constexpr double kWidestBand = 3;
  Range across;
  Range up;
  for (const Series& series : panel.series) {
    std::vector<double> widths(series.low.size());
    for (std::size_t i = 0; i < widths.size(); ++i) widths[i] = series.high[i] - series.low[i];
    const double widest = widths.empty() ? 0 : kWidestBand * median(widths);
    for (std::size_t i = 0; i < series.x.size(); ++i) {
      across.include(series.x[i]);
      const bool is_vague = i < std::min<std::size_t>(widths.size() / 4, 5) && widths[i] > widest;
      if (is_vague) continue;
      up.include(series.y[i]);
      if (widths.empty()) continue;
      up.include(series.low[i]);
      up.include(series.high[i]);
    }
  }
  panel.x = Axis(across, 0.01);
  panel.y = Axis(up, 0.05);
}

}  // namespace ddf::report
