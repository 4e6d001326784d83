// From a point near a maximum to the maximum itself, with its curvature.
#pragma once

#include "host/fit/landscape.hpp"

namespace ddf::fit {

/// For exact heights: Newton's steps, by finite differences along the principal axes.
Peak polish_peak(const Landscape& landscape, Point point);

/// Settles whether the axes that polishing left flat are so indeed, by following the ridge along
/// them.
Peak follow_ridges(const Landscape& landscape, Peak peak);

/// For noisy heights: a quadratic is fitted to many trials around the point, which moves to its
/// top, until that is known far better than the parameters are.
Peak fit_peak(const Landscape& landscape, Point point);

/// The widths along the coordinates at which the height has changed by `drop`.
Point coordinate_widths(const Landscape& landscape, const Point& point, double drop,
                        double curved_step);

}  // namespace ddf::fit
