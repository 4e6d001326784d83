// A chain on a ring may train on a longer one, since its weights serve any length.
#include <fmt/core.h>

#include <algorithm>
#include <cmath>
#include <optional>

#include "core/base/layout.hpp"
#include "core/base/normal.hpp"
#include "host/methods/chain/chain.hpp"
#include "host/training/model_file.hpp"
#include "models/domain.hpp"
#include "models/input_path.hpp"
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

/// The same model on a ring `train.laps` times as long, with as many sites in its pool. Nothing if
/// that is one lap, or if the problem cannot be lengthened.
std::optional<TrainedModel> on_training_ring(const TrainedModel& model) {
  const Config& config = model.config;
  const int laps = config.settings.train.laps;
  if (laps == 1 || !config.settings.is_lattice()) return std::nullopt;
  try {
    TrainedModel longer = adjusted(
        model,
        parse_overrides({fmt::format("model.dimension={}", laps * config.problem.states())}));
    if (!repeats(config.problem, longer.config.problem, laps)) return std::nullopt;
    Index& pool = longer.config.settings.train.pool;
    pool = ceil_div(pool, laps);
    return longer;
  } catch (const InputError&) {
    return std::nullopt;  // Its states or its prior are written as lists.
  } catch (const DomainError&) {
    return std::nullopt;
  }
}

/// Keeps the longer ring's networks up with those that the trainer finishes.
class OnLongerRing final : public Objective {
 public:
  OnLongerRing(Backend& backend, const TrainedModel& model, TrainedModel longer,
               const FitBuffers& buffers, const Warn& warn, const Ranks& ranks)
      : Objective(model, buffers, ranks),
        finished_(model.networks),
        longer_(std::move(longer)),
        inner_(recursion_on_own_ring(backend, longer_, buffers, warn, ranks)) {}

  Operations prepare(const Segment& segment) override {
    longer_.networks = finished_;
    return inner_->prepare(segment);
  }
  double shown(double mean_loss) const override { return inner_->shown(mean_loss); }

 private:
  const std::vector<std::vector<float>>& finished_;
  TrainedModel longer_;
  std::unique_ptr<Objective> inner_;
};

}  // namespace

std::unique_ptr<Objective> make_chain_recursion(Backend& backend, const TrainedModel& model,
                                                const FitBuffers& buffers, const Warn& warn,
                                                const Ranks& ranks) {
  if (auto longer = on_training_ring(model))
    return std::make_unique<OnLongerRing>(backend, model, *std::move(longer), buffers, warn, ranks);
  return recursion_on_own_ring(backend, model, buffers, warn, ranks);
}

}  // namespace ddf
