// The classical filters that other methods build on. Each takes only a problem that its Method has
// no refusal to.
#pragma once

#include <limits>
#include <memory>
#include "baselines/classical.hpp"

namespace ddf {

/// Exact for a linear model with a Gaussian prior.
std::unique_ptr<ClassicalFilter> make_kalman_filter(const ClassicalSetup& setup);

/// Moves the moments of the linearised model by the setup's scheme.
std::unique_ptr<ClassicalFilter> make_extended_kalman_filter(const ClassicalSetup& setup);

enum class EnsembleDensity {
  kKernel,
  kGaussian,
  kTapered  ///< A Gaussian in independent blocks of states, with any localisation.
};

constexpr Index kLargestGaussianBlock = 128;

struct EnkfOptions {
  Index members = 10'000;
  double inflation = 1;     ///< The factor on the anomalies after each update.
  double localization = 0;  ///< Gaspari and Cohn's half-width; zero for none.
  EnsembleDensity density = EnsembleDensity::kKernel;
};

/// With perturbed observations. If all of them are missing, it takes any likelihood.
std::unique_ptr<ClassicalFilter> make_ensemble_kalman_filter(const ClassicalSetup& setup,
                                                             EnkfOptions options);

/// What a particle filter does about a row that leaves it too few particles.
enum class Adaptation {
  kNone,      ///< It warns.
  kUnbiased,  ///< It guides the particles to the next row. So no draw is judged by its own weight.
  kFull,      ///< It guides them to this row, or tempers, or else stops.
};

struct PfOptions {
  Index particles = 10'000;
  Resampling resampling = Resampling::kSystematic;
  double threshold = 0.5;  ///< Resample when the ESS is at most this share of the particles.
  bool rejuvenate = true;
  bool guided = false;  ///< The noise leans towards the next observation.
  /// The most rows that a smoother traces its particles through, once all rows are too many.
  Index lag = std::numeric_limits<Index>::max();
  Adaptation adaptation = Adaptation::kNone;
};

std::unique_ptr<ClassicalFilter> make_particle_filter(const ClassicalSetup& setup,
                                                      PfOptions options);

constexpr Index kGridPoints = 512;

/// Exact up to its discretisation, in one dimension.
std::unique_ptr<ClassicalFilter> make_grid_filter(const ClassicalSetup& setup,
                                                  Index points = kGridPoints);

Method kf_method();
Method ekf_method();
Method enkf_method();
Method grid_method();

}  // namespace ddf
