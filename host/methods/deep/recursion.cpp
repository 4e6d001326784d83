#include <fmt/core.h>

#include <algorithm>
#include <optional>
#include <utility>

#include "host/methods/deep/filter.hpp"
#include "host/methods/deep/pools.hpp"
#include "host/methods/deep/scheme.hpp"
#include "host/training/objective.hpp"

namespace ddf {
namespace {

constexpr double kCollapsedInTraining = 3;

class Recursion final : public Objective {
 public:
  Recursion(Backend& backend, const TrainedModel& model, const FitBuffers& buffers, Warn warn,
            const Ranks& ranks)
      : Objective(model, buffers, ranks),
        backend_(backend),
        warn_(std::move(warn)),
        longest_history_(value_architecture(config()).history + 1),
        drawn_(backend, rows_drawn(longest_history_) * train().groups),
        state_scalings_(Scalings::of_states(backend, problem(), climatology())),
        observation_scalings_(Scalings::of_observations(backend, problem(), climatology())),
        sequences_(backend, config(), climatology()),
        spread_(backend),
        jitter_(backend),
        lead_steps_(backend, config()),
        scheme_(make_scheme(backend, share().config(), climatology())) {
    if (starts_apart(0)) starts_.emplace(backend, config());
    warn_if_stiff(config(), kStiffForEuler, warn_);
  }

  Operations prepare(const Segment& segment) override {
    prepare_pools(segment);
    const int interval = segment.id.interval;
    const History history{std::min(interval, longest_history_), problem().observed(),
                          train().groups, log_normalizers() + train().groups,
                          observation_scalings_.from(problem().time.count - interval)};
    Operations list{Fork{}, DrawColumns{rows_drawn(history.count), sequences_.size(),
                                        sequences_.columns(), train().groups,
                                        draws(segment, Purpose::kBatchSequences), drawn_.data()}};
    add_starts(list, segment);
    scheme_->add_loss_and_gradient(
        list, {.id = segment.id,
               .path_noise = draws(segment, Purpose::kPathNoise),
               .target = target(segment.id, history),
               .fitted = {buffers().parameters, state_scalings_.from(interval + 1), history},
               .gradient = buffers().gradient,
               .squared_residuals = buffers().losses});
    return list;
  }

 private:
  int rows_drawn(int history) const {
    return problem().states() + 1 + history * problem().observed();
  }
  /// Of the drawn sequences, after their states.
  const float* log_normalizers() const {
    return drawn_.data() + problem().states() * train().groups;
  }

  void prepare_pools(const Segment& segment) {
    const Phase phase(backend_, "pools");
    const FitId id = segment.id;
    const int substep = scheme_->start_substep(id);
    sequences_.prepare(segment.generation, id.interval, substep);
    if (starts_apart(id.interval)) starts_->prepare(segment.generation, id.interval, substep);
    if (id.interval == 0 || id.fit > 0 || config().settings.centres_residuals()) return;
    const double ess = sequences_.normalize(buffers().frozen, share().ranks());
    if (ess < kCollapsedInTraining && segment == Segment{id}) {
      warn_(fmt::format(
          "in interval {} the normalisers collapsed to a median effective sample size of "
          "{:.1f}; raise normalizer.train_samples or set train.centred=true",
          id.interval + 1, ess));
    }
  }

  Target target(FitId id, const History& history) const {
    const float* frozen = buffers().frozen;
    if (id.fit > 0) return {{frozen, state_scalings_.from(id.interval + 1), history}};
    if (id.interval == 0) return {};
    return {{frozen, state_scalings_.from(id.interval), history.without_newest()},
            history.values,
            config().settings.centres_residuals() ? nullptr : log_normalizers()};
  }

  /// Whether paths start without regard to their sequence. While a lead reaches back to the prior,
  /// that is its own spread.
  bool starts_apart(int interval) const {
    return train().spread == 0 || (train().lead > 0 && interval <= train().lead);
  }

  GaussianSet& scaled(GaussianSet& set, double factor, int interval) const {
    const Index d = problem().states();
    const Matrix sd =
        factor * Matrix::diagonal(std::span(climatology().signal.sd).subspan(interval * d, d));
    set.assign({{std::vector<double>(d), sd * sd}});
    return set;
  }

  void add_starts(Operations& list, const Segment& segment) {
    const int interval = segment.id.interval;
    const Draws first = draws(segment, Purpose::kBatchStarts);
    const Batch batch = scheme_->batch();
    float* starts = scheme_->starts();
    if (starts_apart(interval)) {
      list.emplace_back(Fork{});
      list.emplace_back(DrawColumns{problem().states(), starts_->size(), starts_->columns(),
                                    train().batch, first, starts});
      return;
    }
    list.emplace_back(SampleGaussians{
        scaled(spread_, train().spread, interval).mixture(drawn_.data()), batch, first, starts});
    if (train().lead == 0) return;
    const PathSteps::Span span{
        (interval - train().lead) * train().substeps,
        train().lead * train().substeps + scheme_->start_substep(segment.id)};
    list.emplace_back(Propagate{
        lead_steps_.steps(span, train().batch, draws(segment, Purpose::kLeadNoise)), starts});
    if (train().jitter == 0) return;
    list.emplace_back(SampleGaussians{scaled(jitter_, train().jitter, interval).mixture(), batch,
                                      draws(segment, Purpose::kJitter), starts, true});
  }

  Backend& backend_;
  Warn warn_;
  /// The frozen network reads a full one from before the newest observation.
  int longest_history_;
  Buffer<float> drawn_;
  Scalings state_scalings_, observation_scalings_;
  SequencePool sequences_;
  std::optional<StartPool> starts_;
  GaussianSet spread_, jitter_;
  PathSteps lead_steps_;
  std::unique_ptr<Scheme> scheme_;
};

}  // namespace

std::unique_ptr<Objective> make_recursion(Backend& backend, const TrainedModel& model,
                                          const FitBuffers& buffers, const Warn& warn,
                                          const Ranks& ranks) {
  return std::make_unique<Recursion>(backend, model, buffers, warn, ranks);
}

}  // namespace ddf
