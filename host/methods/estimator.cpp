#include "host/methods/estimator.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>

#include "core/base/nearest.hpp"
#include "host/methods/automatic.hpp"
#include "host/settings/methods.hpp"
#include "models/stepping/step_control.hpp"

namespace ddf {
namespace {

/// An error under the sampling error is not worth its cost, nor is one of a few per cent safe.
double tolerance_of(const Recipe& recipe) {
  return recipe.samples == 0 ? Integration().tolerance
                             : std::min(1 / std::sqrt(static_cast<double>(recipe.samples)), 0.03);
}

}  // namespace

Estimator::Estimator(std::string label, Config config) : label_(std::move(label)) {
  if (leaves_method_open(config)) {
    const auto [name, reason] = choose_method(config.stated());
    choice_ = fmt::format("method: {}, since {}", name, reason);
    config = with_automatic_method(config);
  }
  if (label_.empty()) label_ = config.settings.method->name;
  model_ = std::make_shared<const TrainedModel>(TrainedModel{std::move(config)});
  const Settings& settings = model_->config.settings;
  if (settings.is_trained()) {
    throw InputError(
        fmt::format("{} has to be trained first: run ddf train and give the model file, or choose "
                    "a classical --method: {}",
                    settings.method->name, join(method_names(false))));
  }
  require_fit(*settings.method, problem());
  integration_ = settings.integration;
  integration_.tolerance = tolerance_of(settings.recipe);
  integration_ = settings.recipe.integration(integration_);
  // Each step of a sample costs random numbers, so a sampling method starts from few.
  if (settings.recipe.samples > 0 && integration_.free_scheme && is_smooth(problem())) {
    integration_.stepping.substeps = 2;
    integration_.observed = true;
  }
  integration_.stepping = pilot_stepping(problem(), integration_);
}

Estimator::Estimator(std::string label, TrainedModel model)
    : label_(std::move(label)), model_(std::make_shared<const TrainedModel>(std::move(model))) {}

std::unique_ptr<Filter> Estimator::make_filter(Backend& backend) const {
  const Settings& settings = config().settings;
  if (settings.is_trained()) return make_trained_filter(backend, *model_);
  return settings.recipe.make({problem(), backend, integration_, settings.seed});
}

std::size_t Estimator::bytes() const {
  const Settings& settings = config().settings;
  const Index samples =
      settings.is_trained() ? settings.normalizer.samples : settings.recipe.samples;
  return sizeof(float) * samples * (2 * std::max(problem().states(), problem().observed()) + 6);
}

}  // namespace ddf
