// The observations that an ensemble predicts, and their likelihood, on a back end.
#pragma once

#include <span>
#include <vector>

#include "backend/gaussian_set.hpp"
#include "backend/model_runner.hpp"
#include "baselines/classical.hpp"

namespace ddf {

/// Puts into `values` [observed][samples] what differs from h of the states by a known amount, and
/// returns the observations less that amount. It is h itself where floats can hold that and no
/// sensor is an angle, and else the residuals.
std::vector<double> expected_observations(ModelRunner& runner, const Problem& problem,
                                          const LocalModel& model, const Present& present,
                                          const Cloud& cloud, std::span<const double> variances,
                                          float* values);

/// The likelihood of one time's observations, some of which may be missing, on a back end.
class Likelihood {
 public:
  /// The arguments must outlive it.
  Likelihood(Backend& backend, const Problem& problem)
      : backend_(backend),
        problem_(problem),
        runner_(backend, problem),
        noise_(backend, GaussianSet::Life::kOneRow) {}

  struct Sample {
    Cloud cloud;
    std::span<const double> centre;  ///< A typical state of the cloud.
    float* spare = nullptr;          ///< [observed][samples]; it is overwritten.
    float* energies = nullptr;       ///< [samples]
    bool accumulate = true;          ///< If not, the energies are overwritten.
    bool checked = true;             ///< See ModelRunner::Energies.
  };

  /// Adds −log L to the energies, less a constant that it returns: one too large for floats to
  /// carry.
  double add_energies(const Present& present, const LocalModel& model, const Sample& sample);
  /// What expected_observations returned, if the last call left its values in `spare`.
  const std::vector<double>& targets() const { return targets_; }

 private:
  Backend& backend_;
  const Problem& problem_;
  ModelRunner runner_;
  GaussianSet noise_;
  std::vector<double> targets_;
};

}  // namespace ddf
