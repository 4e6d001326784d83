#include "host/jobs/prediction/ensemble_forecaster.hpp"

#include <fmt/core.h>

#include <utility>
#include <vector>

#include "baselines/ensemble/point_sets.hpp"
#include "baselines/filters.hpp"
#include "baselines/gaussian/gaussian.hpp"

namespace ddf {

Matrix even_draws(const Particles& particles, Index count) {
  if (particles.is_gaussian()) {
    const Matrix normals =
        standard_normals({{}, Purpose::kPosteriorSample}, particles.points.columns(), count);
    return (repeat_column(particles.point(0), count) +
            nearest_factor(particles.covariance) * normals)
        .transposed();
  }
  double total = 0;
  for (Index s = 0; s < particles.points.rows(); ++s) total += particles.weight(s);
  std::vector<int> kept;
  double reached = 0.5;
  for (int s = 0; s < particles.points.rows(); ++s) {
    reached += static_cast<double>(count) * particles.weight(s) / total;
    kept.resize(static_cast<std::size_t>(reached), s);
  }
  return particles.points.pick_rows(kept);
}

EnsembleForecaster::EnsembleForecaster(const Estimator& estimator, Index draws)
    : particles_("", with_overrides(estimator.config(),
                                    parse_variant(fmt::format("pf:particles={}", draws)))) {}

// The model starts anew, with the draws' moments as its prior.
EnsembleForecaster::Ensemble EnsembleForecaster::from(Backend& backend, double time,
                                                      const Particles& start) const {
  Matrix draws = even_draws(start, particles_.config().settings.recipe.samples);
  Estimate moments = estimate_of({draws});
  for (double& variance : moments.sd) variance *= variance;
  Ensemble result{std::make_unique<Problem>(particles_.problem())};
  result.problem->prior = {{moments.mean, CovarianceMatrix::diagonal(moments.sd)}};
  result.problem->time.start = time;
  result.problem->time.starts_observed = false;
  result.filter = make_free_ensemble(
      {*result.problem, backend, particles_.integration(), particles_.config().settings.seed},
      std::move(draws));
  return result;
}

}  // namespace ddf
