#include "host/jobs/forecast.hpp"

#include <fmt/core.h>

#include <optional>
#include <utility>

#include "core/base/memory.hpp"
#include "core/packet.hpp"
#include "host/execution/blocks.hpp"
#include "host/execution/follow.hpp"
#include "host/jobs/prediction/ensemble_forecaster.hpp"
#include "host/jobs/prediction/horizon.hpp"
#include "host/jobs/prediction/marginals.hpp"

namespace ddf {
namespace {

class Forecaster {
 public:
  Forecaster(const Estimator& estimator, std::span<const Sequence> sequences, int steps,
             std::span<const double> levels, const Listeners& listeners)
      : estimator_(estimator),
        problem_(estimator.problem()),
        levels_(levels),
        listeners_(listeners),
        states_(sequences.size()),
        observations_(sequences.size()) {
    if (estimator.config().settings.is_trained()) ensemble_.emplace(estimator, kManyDraws);
    for (const Sequence& sequence : sequences) {
      const Horizon& horizon = horizons_.emplace_back(horizon_of(problem_, sequence, steps));
      followed_.push_back(ensemble_ ? horizon.past : horizon.whole());
    }
  }

  std::vector<Forecast> run(const Device& device) {
    const auto work = [this](Backend& backend, Filter& filter, SequenceRange block) {
      for (Index s = block.first; s < block.first + block.count; ++s) {
        states_[s].clear();  // A classical filter may be redoing a trained one's work.
        observations_[s].clear();
      }
      return ensemble_ ? forecast_by_ensemble(backend, filter, block)
                       : continue_filtering(filter, block);
    };
    run_blocks(device, estimator_, followed_, listeners_, {work, true});
    collect_values(*device.ranks, states_);
    collect_values(*device.ranks, observations_);
    std::vector<Forecast> all;
    for (std::size_t s = 0; s < horizons_.size(); ++s) {
      const Sequence& future = horizons_[s].future;
      Sequence rows{.label = future.label, .calendar = future.calendar};
      for (const std::size_t row : horizons_[s].reported) rows.times.push_back(future.times[row]);
      all.push_back({std::move(rows), std::move(states_[s]), std::move(observations_[s])});
    }
    return all;
  }

 private:
  /// Called when a sequence reaches a row of its future. It can ask for the particles there.
  using Reached = std::function<void(Index sequence, std::size_t row, const Estimate& estimate,
                                     const std::function<Particles()>& particles)>;

  /// Filters the sequences. `has_past` says whether they begin with the observed rows.
  Warnings walk(Filter& filter, std::span<const Sequence> sequences, Index first, bool has_past,
                const Reached& reached) const {
    const auto visit = [&](const Analysis& analysis) {
      std::vector<Particles> particles;
      for (Index member = 0; member < analysis.members.count; ++member) {
        const Index sequence = analysis.members.first + member;
        const std::size_t origin = has_past ? horizons_[sequence].past.times.size() - 1 : 0;
        if (analysis.time < origin) continue;
        reached(sequence, analysis.time - origin, analysis.estimates[member], [&] {
          if (particles.empty()) particles = filter.particles();
          return std::move(particles[member]);
        });
      }
    };
    return follow_block(filter, problem_, sequences, first, listeners_, visit);
  }

  std::span<const Sequence> followed(SequenceRange block) const {
    return std::span(followed_).subspan(block.first, block.count);
  }

  Warnings continue_filtering(Filter& filter, SequenceRange block) {
    return walk(filter, followed(block), block.first, true,
                std::bind_front(&Forecaster::report, this));
  }

  Warnings forecast_by_ensemble(Backend& backend, Filter& filter, SequenceRange block) {
    Warnings later;
    const auto take = [&](Index sequence, std::size_t /*row*/, const Estimate& /*last*/,
                          const std::function<Particles()>& particles) {
      const Sequence& future = horizons_[sequence].future;
      const EnsembleForecaster::Ensemble ensemble =
          ensemble_->from(backend, future.times.front(), particles());
      later.merge(walk(*ensemble.filter, {&future, 1}, sequence, false,
                       std::bind_front(&Forecaster::report, this)));
    };
    Warnings all = walk(filter, followed(block), block.first, true, take);
    all.merge(later);
    return all;
  }

  void report(Index sequence, std::size_t row, const Estimate& estimate,
              const std::function<Particles()>& fetch) {
    const Horizon& horizon = horizons_[sequence];
    const std::size_t step = states_[sequence].size();
    if (row != horizon.reported[step]) return;
    const Particles particles = fetch();
    states_[sequence].push_back({.mean = estimate.mean,
                                 .sd = estimate.sd,
                                 .quantiles = state_quantiles(particles, levels_)});
    if (!can_predict_observations(problem_)) return;
    const Stream stream{estimator_.config().settings.seed.value, Purpose::kForecastDraw,
                        static_cast<std::uint32_t>(sequence), static_cast<std::uint32_t>(2 * step)};
    observations_[sequence].push_back(
        summarize(predict_observations(problem_, context_at(problem_, horizon.future, row),
                                       particles, stream),
                  levels_));
  }

  const Estimator& estimator_;
  const Problem& problem_;
  std::span<const double> levels_;
  const Listeners& listeners_;
  std::optional<EnsembleForecaster> ensemble_;  ///< Moves a trained filter's last density on.
  std::vector<Horizon> horizons_;
  std::vector<Sequence> followed_;  ///< What the estimator's own filter sees.
  std::vector<std::vector<Estimate>> states_, observations_;
};

}  // namespace

std::vector<Forecast> forecast_sequences(const Device& device, const Estimator& estimator,
                                         std::span<const Sequence> sequences, int steps,
                                         std::span<const double> levels,
                                         const Listeners& listeners) {
  const Problem& problem = estimator.problem();
  if (steps < 1) throw InputError(fmt::format("cannot forecast {} steps", steps));
  check_levels(levels);
  const std::size_t numbers = (problem.states() + problem.observed()) * (levels.size() + 4);
  check_memory(static_cast<double>(sequences.size()) * steps *
                   static_cast<double>(3 * sizeof(Estimate) + numbers * sizeof(double)),
               "the forecast", "--steps");
  Forecaster forecaster(estimator, sequences, steps, levels, listeners);
  if (!can_predict_observations(problem)) {
    listeners.warn(
        "the observations are not forecast, since observation.log_likelihood comes without "
        "observation.draw");
  }
  return forecaster.run(device);
}

}  // namespace ddf
