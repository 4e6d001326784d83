// The classical filters. The problem and the back end must outlive a filter. A method that cannot
// take the problem throws an InputError that names one that can.
#pragma once

#include <memory>

#include "backend/backend.hpp"
#include "baselines/classical.hpp"

namespace ddf {

/// What every classical filter is made from.
struct ClassicalSetup {
  const Problem& problem;
  Backend& backend;
  Integration integration;
  Seed seed;
};

/// Exact for a linear model with a Gaussian prior.
std::unique_ptr<ClassicalFilter> make_kalman_filter(const ClassicalSetup& setup);

/// Integrates the moment equations of the linearised model.
std::unique_ptr<ClassicalFilter> make_extended_kalman_filter(const ClassicalSetup& setup,
                                                             EkfOptions options);

/// With perturbed observations.
std::unique_ptr<ClassicalFilter> make_ensemble_kalman_filter(const ClassicalSetup& setup,
                                                             EnkfOptions options);

/// The Gaussian fit of simulated states, for any likelihood. All its observations must be missing.
std::unique_ptr<ClassicalFilter> make_free_ensemble(const ClassicalSetup& setup, Index members);

/// The bootstrap filter.
std::unique_ptr<ClassicalFilter> make_particle_filter(const ClassicalSetup& setup,
                                                      PfOptions options);

/// Exact up to its discretisation, in one dimension.
std::unique_ptr<ClassicalFilter> make_grid_filter(const ClassicalSetup& setup, GridOptions options);

/// Sees only the latest observation. It is exact where the Kalman or the grid filter applies, and
/// elsewhere an EnKF with a Gaussian density, or a particle filter if the likelihood needs one.
std::unique_ptr<Filter> make_latest_filter(const ClassicalSetup& setup, GridOptions grid,
                                           Index members);

/// Ignores the observations. It is exact where the Kalman or the grid filter applies, and
/// elsewhere the Gaussian fit of so many simulated states.
std::unique_ptr<Filter> make_prior_filter(const ClassicalSetup& setup, GridOptions grid,
                                          Index members);

}  // namespace ddf
