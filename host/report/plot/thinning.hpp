// Fits long series into a panel.
#pragma once

#include "host/report/plot/panel.hpp"

namespace ddf::report {

/// Reduces a long line to its lowest and highest point in each of some equal stretches, under the
/// envelope of its band. Markers are an even sample with the two extremes, so that their scatter
/// stays true.
Series thinned(Series series, std::size_t stretches);

/// Sets both axes to show all the series. A few bands that are far wider than the rest, as a vague
/// prior makes them, are cut off.
void fit_axes(Panel& panel);

}  // namespace ddf::report
