#include "host/jobs/examine.hpp"

#include <algorithm>
#include <cmath>
#include <optional>
#include <utility>

#include "core/packet.hpp"
#include "host/jobs/prediction/ensemble_forecaster.hpp"
#include "host/jobs/prediction/marginals.hpp"

namespace ddf {
namespace {

/// Rows are examined in runs of this length, which is enough for their autocorrelation.
constexpr std::size_t kStretch = 100;
/// The points that represent a prediction. They give a probability to a few per cent.
constexpr Index kPoints = 512;

Particles thinned(Particles particles) {
  if (particles.points.rows() <= kPoints) return particles;
  return {even_draws(particles, kPoints)};
}

/// Compares each observation with the filter's prediction of it.
class Examiner {
 public:
  Examiner(const Estimator& estimator, std::span<const Sequence> sequences, Examination& result)
      : settings_(estimator.config().settings),
        problem_(estimator.problem()),
        sequences_(sequences),
        result_(result) {
    std::size_t rows = 0;
    for (const Sequence& sequence : sequences)
      first_rows_.push_back(std::exchange(rows, rows + sequence.times.size()));
    const bool is_cheap = !settings_.is_trained() && settings_.recipe.samples == 0 &&
                          problem_.is_linear_gaussian() && problem_.states() <= 10;
    result.stride =
        ceil_div(std::max<Index>(static_cast<Index>(rows), 1), is_cheap ? 200'000 : 5000);
    result.innovations.resize(sequences.size());
    result.flags.resize(sequences.size());
    if (!settings_.is_trained() || settings_.is_recurrent()) return;
    forecaster_.emplace(estimator, kPoints);
    latest_.resize(sequences.size());
  }

  void begun(SequenceRange sequences) {
    for (Index s = sequences.first; s < sequences.first + sequences.count; ++s) {
      result_.innovations[s].clear();
      result_.flags[s].clear();
    }
  }

  void predicted(Backend& backend, Filter& filter, SequenceRange members, std::size_t row) {
    std::vector<Particles> particles;
    for (Index member = 0; member < members.count; ++member) {
      const Index sequence = members.first + member;
      if (!is_examined(sequence, row)) continue;
      if (particles.empty() && !forecaster_) particles = particles_of(filter, members.count);
      try {
        compare(
            sequence, row,
            forecaster_ ? moved_on(backend, sequence, row) : thinned(std::move(particles[member])));
      } catch (const BlowUp& error) {
        flag(sequence, row, std::string("not checked: ") + error.what());
      }
    }
  }

  void analysed(Filter& filter, const Analysis& analysis) {
    std::vector<Particles> particles;
    for (Index member = 0; forecaster_ && member < analysis.members.count; ++member) {
      const Index sequence = analysis.members.first + member;
      const std::size_t next = analysis.time + 1;
      if (next == sequences_[sequence].times.size() || !is_examined(sequence, next)) continue;
      if (particles.empty()) particles = particles_of(filter, analysis.members.count);
      latest_[sequence] = std::move(particles[member].points);
    }
    for (const Warning& warning : analysis.warnings) {
      if (!warning.general)
        flag(analysis.members.first + warning.member, analysis.time, warning.text);
    }
  }

 private:
  void flag(Index sequence, std::size_t row, std::string text) {
    std::vector<FlaggedRow>& flags = result_.flags[sequence];
    if (flags.size() < Examination::kMostFlags) flags.push_back({row, std::move(text)});
  }

  std::span<const double> observations_at(Index sequence, std::size_t row) const {
    return std::span(sequences_[sequence].observations)
        .subspan(row * problem_.observed(), problem_.observed());
  }

  bool is_examined(Index sequence, std::size_t row) const {
    return (first_rows_[sequence] + row) / kStretch % result_.stride == 0 &&
           std::ranges::any_of(observations_at(sequence, row),
                               [](double y) { return !std::isnan(y); });
  }

  Particles moved_on(Backend& backend, Index sequence, std::size_t row) {
    const std::vector<double>& times = sequences_[sequence].times;
    const EnsembleForecaster::Ensemble ensemble =
        row == 0 ? forecaster_->from_prior(backend)
                 : forecaster_->from(backend, times[row - 1], {std::move(latest_[sequence])});
    ensemble.filter->restart({static_cast<Index>(first_rows_[sequence] + row)});
    ensemble.filter->predict(times[row], {});
    return ensemble.filter->particles().front();
  }

  std::vector<Particles> particles_of(Filter& filter, Index members) const {
    if (!settings_.is_trained()) return filter.particles();
    const Matrix draws(members * kPoints, problem_.states(), filter.sample(kPoints));
    std::vector<Particles> all(members);
    for (Index member = 0; member < members; ++member)
      all[member].points = draws.block(member * kPoints, 0, kPoints, problem_.states());
    return all;
  }

  void compare(Index sequence, std::size_t row, const Particles& particles) {
    Stream stream{settings_.seed.value, Purpose::kForecastDraw,
                  static_cast<std::uint32_t>(sequence), static_cast<std::uint32_t>(3 * row)};
    const Context context = context_at(problem_, sequences_[sequence], row);
    const std::vector<Marginal> marginals =
        predict_observations(problem_, context, particles, stream, kPoints);
    const Stream of_states = stream;
    stream.step += 2;
    for (int j = 0; j < problem_.observed(); ++j) {
      const double observed = observations_at(sequence, row)[j];
      const Marginal& own = marginals[j];
      if (std::isnan(observed) || own.sd() == 0 || std::isinf(own.sd())) continue;
      const double period = problem_.traits().period(j);
      const double value =
          period == 0 ? observed : own.mean() + wrapped(observed - own.mean(), period);
      const auto [below, up_to] =
          problem_.traits().named_laws
              ? law_probabilities(problem_, context, particles, of_states, j, value)
              : std::pair{own.probability(std::nextafter(value, -HUGE_VAL)),
                          own.probability(value)};
      const double probability = std::lerp(below, up_to, to_unit(stream.words(j, 0).x));
      result_.innovations[sequence].push_back(
          {row, j, own.mean(), own.sd(), (value - own.mean()) / own.sd(), probability});
    }
  }

  const Settings& settings_;
  const Problem& problem_;
  std::span<const Sequence> sequences_;
  Examination& result_;
  std::vector<std::size_t> first_rows_;  ///< Where each sequence begins among all rows.
  // The paper's filters have no prediction, so the model moves their draws from the row before.
  std::optional<EnsembleForecaster> forecaster_;
  std::vector<Matrix> latest_;
};

}  // namespace

Examination examine_sequences(const Device& device, const Estimator& estimator,
                              std::span<const Sequence> sequences, const Listeners& listeners,
                              std::span<const double> levels) {
  Examination result;
  Examiner examiner(estimator, sequences, result);
  FilterHooks hooks{.analysed = std::bind_front(&Examiner::analysed, &examiner),
                    .begun = std::bind_front(&Examiner::begun, &examiner)};
  if (can_predict_observations(estimator.problem()))
    hooks.predicted = std::bind_front(&Examiner::predicted, &examiner);
  result.estimates = filter_sequences(device, estimator, sequences, listeners, levels, hooks);
  collect_values(*device.ranks, result.innovations);
  collect_values(*device.ranks, result.flags);
  return result;
}

}  // namespace ddf
