// What an ensemble's analysis may connect, by distance in a problem's coordinates. Each function
// needs the problem to have them.
#pragma once

#include <cstdint>
#include <vector>

#include "baselines/method.hpp"
#include "core/algebra/sparse.hpp"

namespace ddf {

/// Gaspari and Cohn's correlation of compact support: one at zero, and zero from a distance of two.
double gaspari_cohn(double distance);

/// Selects the coordinates of either the states or the sensors.
using Places = std::vector<double> Coordinate::*;
constexpr Places kStates = &Coordinate::states;
constexpr Places kSensors = &Coordinate::sensors;

/// The refusal of a problem without coordinates.
Refusal unless_located(const Problem& problem);

/// The taper, which has a factor for each entry of a covariance. `wanted` picks its rows and
/// columns, or is empty for all.
Matrix taper_between(const Problem& problem, Places rows, Places columns, double half_width,
                     std::span<const int> wanted = {});

/// The entrywise product of a covariance and a taper.
Matrix tapered(Matrix covariance, const Matrix& taper);

/// The entries of the states' taper that are not zero, found in time linear in their number.
SparseMatrix sparse_taper(const Problem& problem, double half_width);

/// The host's copy of the lists that the back ends read as Neighbours.
struct NeighbourLists {
  int most = 1;
  std::vector<std::int32_t> sensors;
  std::vector<float> weights;
};

/// The sensors within reach of each state; or of each sensor, and then only those before it.
NeighbourLists sensors_near(const Problem& problem, Places rows, double half_width);

/// The half-width at which a typical state reaches about 30 other places. On a ring it is 7 sites.
double usual_half_width(const Problem& problem);

}  // namespace ddf
