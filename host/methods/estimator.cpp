#include "host/methods/estimator.hpp"

#include <fmt/core.h>

#include <algorithm>

#include "baselines/filters.hpp"
#include "host/methods/deep/filter.hpp"
#include "host/methods/mixture/filter.hpp"

namespace ddf {

Estimator::Estimator(std::string label, Config config)
    : Estimator(std::move(label), TrainedModel{std::move(config)}) {
  const Method method = model_->config.settings.method;
  if (is_trained(method)) {
    throw InputError(
        fmt::format("{} has to be trained first: run ddf train and give the model file, or choose "
                    "--method kf, ekf, enkf, pf or grid",
                    method_name(method)));
  }
}

Estimator::Estimator(std::string label, TrainedModel model)
    : label_(std::move(label)), model_(std::make_shared<const TrainedModel>(std::move(model))) {}

std::unique_ptr<Filter> Estimator::make_filter(Backend& backend) const {
  const Settings& settings = config().settings;
  const ClassicalSetup setup{problem(), backend, settings.integration, settings.seed};
  switch (settings.method) {
    case Method::kKf:
      return make_kalman_filter(setup);
    case Method::kEkf:
      return make_extended_kalman_filter(setup, settings.ekf);
    case Method::kEnkf:
      return make_ensemble_kalman_filter(setup, settings.enkf);
    case Method::kPf:
      return make_particle_filter(setup, settings.pf);
    case Method::kGrid:
      return make_grid_filter(setup, settings.grid);
    case Method::kPrior:
      return make_prior_filter(setup, settings.grid, settings.enkf.members);
    case Method::kLatest:
      return make_latest_filter(setup, settings.grid, settings.enkf.members);
    case Method::kMixture:
      return make_mixture_filter(backend, *model_);
    default:
      return make_deep_filter(backend, *model_);
  }
}

std::size_t Estimator::bytes() const {
  const Settings& settings = config().settings;
  Index samples = 0;
  if (is_trained(settings.method)) samples = settings.normalizer.samples;
  if (settings.method == Method::kPf) samples = settings.pf.particles;
  if (settings.method == Method::kEnkf || settings.method == Method::kPrior ||
      settings.method == Method::kLatest)
    samples = settings.enkf.members;
  return sizeof(float) * samples * (2 * std::max(problem().states(), problem().observed()) + 6);
}

}  // namespace ddf
