// The mixture filter's update for sensors that the banded one cannot take.
#pragma once

#include <optional>

#include "backend/sample_statistics.hpp"
#include "baselines/ensemble/likelihood.hpp"
#include "host/settings/config.hpp"

namespace ddf {

/// The update of one sequence's mixture, for any likelihood. It is Kalman's for each component
/// where that is exact; elsewhere it takes quadrature, or importance sampling from the linearised
/// update.
class DenseUpdate {
 public:
  /// The arguments must outlive it.
  DenseUpdate(Backend& backend, const Config& config)
      : backend_(backend), problem_(config.problem), settings_(config.settings.normalizer) {}

  /// Gives the posterior's moments, with the evidence of these observations alone.
  Estimate run(const Mixture& prediction, const Present& present, const LocalModel& model,
               const Stream& stream);
  /// Draws [count][d] from the posterior of the last run.
  std::vector<double> sample(Index count, const Stream& stream);

 private:
  bool exact() const { return problem_.traits().linear_sensors; }
  Batch batch() const { return {1, settings_.samples}; }
  Rows points() const { return {problem_.states(), points_.data()}; }

  double linearize(const Mixture& prediction, const Present& present);
  Estimate by_quadrature(const Mixture& prediction, const Present& present);
  Estimate by_sampling(const Mixture& prediction, const Present& present, const Stream& stream);
  /// Weighs the points, whose energies must hold log q. `log_cell` turns a sum into an integral.
  Estimate integrate(const Present& present, double log_cell);

  Backend& backend_;
  const Problem& problem_;
  const NormalizerSettings& settings_;
  Likelihood likelihood_{backend_, problem_};
  SampleStatistics statistics_{backend_};
  GaussianSet prediction_{backend_}, proposal_{backend_};
  Buffer<float> points_{backend_, exact() ? 0 : problem_.states() * settings_.samples};
  Buffer<float> spare_{backend_, exact() ? 0 : problem_.observed() * settings_.samples};
  Buffer<float> energies_{backend_, settings_.samples}, weights_{backend_, settings_.samples};
  Mixture linearized_;
  std::optional<LocalModel> model_;
};

}  // namespace ddf
