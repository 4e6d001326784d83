#pragma once

#include "host/report/panel.hpp"

namespace ddf::report {

/// A long series by the lowest and the highest point in each of so many equal stretches, under the
/// envelope of its band, so that no extreme is lost. Points without a value are left out.
Series thinned(Series series, std::size_t stretches);

/// Sets both axes to show all the series. A few bands that are far wider than the rest, as a vague
/// prior makes them, are cut off.
void fit_axes(Panel& panel);

}  // namespace ddf::report
