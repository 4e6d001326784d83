#include "host/jobs/handover.hpp"

#include <fmt/core.h>

#include <utility>

#include "baselines/ensemble_smoother.hpp"
#include "baselines/free_ensemble.hpp"

namespace ddf {

Handover::Handover(const Estimator& estimator, Index draws)
    : particles_("", with_overrides(estimator.config(),
                                    parse_variant(fmt::format("pf:particles={}", draws)))) {}

// The model starts anew, with the draws' moments as its prior.
Handover::Ensemble Handover::from(Backend& backend, double time, Matrix draws) const {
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
