#pragma once

#include "models/problem.hpp"

namespace ddf {

/// Gaspari and Cohn's correlation of compact support: one at zero, and zero from a distance of two.
double gaspari_cohn(double distance);

/// Factors for the entries of an ensemble's covariances, by distance around a ring of sites.
struct Taper {
  Matrix states_by_observations, observations;
};

/// Among the states of a ring of so many sites.
Matrix taper_of_states(int sites, double half_width);

/// Throws an InputError unless the model is a ring.
Taper ring_taper(const Problem& problem, double half_width);

}  // namespace ddf
