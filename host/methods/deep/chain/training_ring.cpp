// A chain on a ring may train on a longer one, since its weights serve any length.
#include <fmt/core.h>

#include <algorithm>
#include <cmath>

#include "core/base/layout.hpp"
#include "core/base/normal.hpp"
#include "host/methods/deep/chain/settings.hpp"
#include "host/training/model_file.hpp"
#include "models/domain.hpp"
#include "models/local.hpp"

namespace ddf {
namespace {

std::vector<double> repeated(const std::vector<double>& values, int laps) {
  std::vector<double> all;
  for (int lap = 0; lap < laps; ++lap) append(all, values);
  return all;
}

/// The drift, the noise and the sensors at a state, each so many times over.
std::vector<double> terms_at(const Problem& problem, const std::vector<double>& x, int laps) {
  const LocalModel model(problem, problem.first_context());
  const Matrix drift = model.drift(x);
  std::vector<double> terms = repeated(drift.values(), laps);
  append(terms, repeated(model.diffusivities(x), laps));
  if (!problem.traits().gaussian_sensors()) return terms;
  const Matrix observed = model.observation(x);
  append(terms, repeated(observed.values(), laps));
  return terms;
}

/// A formula that reads the site's number may make a longer ring another model.
bool repeats(const Problem& own, const Problem& longer, int laps) {
  if (own.traits().ring_period != longer.traits().ring_period) return false;
  const Gaussian prior = match_moments(own.prior);
  std::vector<double> x = prior.mean;
  for (int i = 0; i < own.states(); ++i)
    x[i] += std::sqrt(prior.covariance(i, i)) * std::abs(normal_at(Stream{}, 0, i));
  return std::ranges::equal(
      terms_at(own, x, laps), terms_at(longer, repeated(x, laps), 1),
      [](double a, double b) { return std::abs(a - b) <= 1e-9 * (1 + std::abs(a)); });
}

}  // namespace

TrainedModel on_training_ring(TrainedModel model) {
  const Config& config = model.config;
  const int laps = config.own<ChainSettings>().laps;
  if (laps == 1 || !config.settings.is_lattice()) return model;
  try {
    TrainedModel longer = adjusted(
        model,
        parse_overrides({fmt::format("model.dimension={}", laps * config.problem.states())}));
    // The pool keeps its number of sites.
    longer.config.settings.train.pool = ceil_div(config.settings.train.pool, laps);
    return repeats(config.problem, longer.config.problem, laps) ? longer : model;
  } catch (const InputError&) {
    return model;  // Its states or its prior are written as lists.
  } catch (const DomainError&) {
    return model;
  }
}

}  // namespace ddf
