// The classical filters that other methods build on. Each takes only a problem that its Method does
// not refuse.
#pragma once

#include <functional>
#include <limits>
#include <memory>

#include "baselines/classical.hpp"

namespace ddf {

/// Moves the moments of the linearised model by the setup's scheme.
std::unique_ptr<ClassicalFilter> make_extended_kalman_filter(const ClassicalSetup& setup);

/// How an ensemble is turned into a density.
enum class EnsembleDensity {
  kKernel,
  kGaussian,
  kTapered  ///< A Gaussian in independent blocks of states, with any localisation.
};

/// The most states in one block of a tapered density.
constexpr Index kLargestGaussianBlock = 128;

struct EnkfOptions {
  Index members = 10'000;
  double inflation = 1;     ///< The factor on the anomalies after each update.
  double localization = 0;  ///< Gaspari and Cohn's half-width; zero for none.
  EnsembleDensity density = EnsembleDensity::kKernel;
};

/// The filter with perturbed observations. It takes any likelihood if it never sees an observation.
std::unique_ptr<ClassicalFilter> make_ensemble_kalman_filter(const ClassicalSetup& setup,
                                                             EnkfOptions options);

/// Moves these states [count][d] by the model from time.start, and ignores all observations.
std::unique_ptr<Filter> make_free_ensemble(const ClassicalSetup& setup, Matrix states);

/// What a particle filter does about a row that leaves it too few particles.
enum class Adaptation {
  kNone,      ///< It warns.
  kUnbiased,  ///< It guides the particles to the next row instead, which leaves the evidence
              ///< unbiased.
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

using MakeClassical = std::function<std::unique_ptr<ClassicalFilter>(const ClassicalSetup&)>;

/// The recipe of a filter with an ensemble of so many samples. On a back end that gains by it, it
/// follows a batch of sequences with a filter for each, and sends their work together. A sequence
/// gets the same answers in any batch. `more_arrays` counts the filter's arrays of states beyond
/// the usual three.
Recipe in_lockstep(MakeClassical make, Index samples, int more_arrays = 0);

Method kf_method();
Method enkf_method();
Method grid_method();

}  // namespace ddf
