#include "host/methods/mixture/smoother.hpp"

#include <algorithm>
#include <any>
#include <array>
#include <cmath>
#include <optional>
#include <ranges>
#include <utility>

#include "core/base/layout.hpp"
#include "host/methods/mixture/banded_update.hpp"
#include "host/methods/mixture/network.hpp"
#include "host/methods/mixture/trajectories.hpp"
#include "host/methods/trained_checks.hpp"
#include "host/networks/scalings.hpp"

namespace ddf {
namespace {

class MixtureSmoother final : public Smoother {
 public:
  MixtureSmoother(Backend& backend, const TrainedModel& model, Filter& filter,
                  std::function<MixtureRow()> take_row, const Smoothing& wanted)
      : backend_(backend),
        config_(model.config),
        filter_(filter),
        take_row_(std::move(take_row)),
        wanted_(wanted),
        architecture_(smoother_architecture(config_)),
        pooled_(pooled_spreads(model.climatology, architecture_.shape)),
        scalings_(backend, pooled_, std::ssize(pooled_.mean), std::array{0.0}),
        parameters_(backend, model.networks.front()),
        observations_(backend, 0),
        unobserved_(backend, 0),
        moments_(backend, config_.problem, architecture_.shape, pooled_) {
    if (wanted.draws > 0) trajectories_.emplace(backend, config_, wanted.draws);
  }

  Record record() override {
    Row row{take_row_()};
    if (trajectories_) row.filtered = trajectories_->draw_from(filter_);
    const std::size_t bytes =
        sizeof(float) * row.own.steps.size() *
            (2 * row.own.steps.back().state.size() + row.own.steps.back().summary.size()) +
        sizeof(double) * row.filtered.values().size();
    return {std::move(row), bytes};
  }

  void turn(SequenceRange sequences) override {
    sequences_ = sequences;
    pass_.emplace(backend_, architecture_, parameters_.data(), MixturePass::Sizes{sequences.count});
    observations_.reserve(sequences.count * config_.problem.observed());
    unobserved_ = {backend_, std::vector<float>(observations_.size(), NAN)};
    later_.reset();
    rows_ = 0;
    // The last row has no future, and the filter takes its observations exactly.
    last_.clear();
    for (Estimate& estimate : filter_.estimates())
      last_.push_back({.estimate = {std::move(estimate.mean), std::move(estimate.sd)}});
    if (!wanted_.wants_particles) return;
    std::vector<Particles> particles = filter_.particles();
    for (std::size_t member = 0; member < last_.size(); ++member)
      last_[member].particles = std::move(particles[member]);
  }

  std::vector<Smoothed> step_back(const Snapshot& record) override {
    const auto& [row, filtered] = std::any_cast<const Row&>(record);
    take(row.steps.back(), transpose_as<float>(row.observations, sequences_.count));
    std::vector<Smoothed> all = rows_ == 0 ? std::exchange(last_, {}) : answers(row.time);
    if (trajectories_) {
      all.front().draws = rows_ == 0
                              ? trajectories_->begin(row, filtered)
                              : trajectories_->step_back(row, filtered, density(0), stream(0));
    }
    ++rows_;
    for (const ForwardStep& gap : row.steps | std::views::reverse | std::views::drop(1))
      take(gap, std::vector<float>(row.observations.size(), NAN));
    return all;
  }

 private:
  struct Row {
    MixtureRow own;
    Matrix filtered;  ///< Draws from the filter, for trajectories.
  };

  /// One step of the network. The observations of that time wait for the next.
  void take(const ForwardStep& step, const std::vector<float>& observations) {
    std::vector<float> forcings = step.state;
    if (later_) {
      append(forcings, later_->state);
      append(forcings, later_->inputs);
    }
    forcings.resize(pass_->forcings().size() - step.summary.size());
    append(forcings, step.summary);
    pass_->forcings().upload(forcings);
    const Standardization scaling = scalings_.from(0);
    const int d = config_.problem.states();
    Operations list;
    pass_->forward(list, later_ ? 1 : 0, later_ ? observations_.data() : nullptr,
                   {scaling.shift + d, scaling.scale + d});
    run_all(backend_, list);
    observations_.upload(observations);
    later_ = step;
    heads_.clear();
  }

  std::vector<Smoothed> answers(double time) {
    moments_.pose(sequences_.count, pass_->heads().data(), unobserved_.data());
    std::vector<Smoothed> all(sequences_.count);
    for (Index member = 0; member < sequences_.count; ++member) {
      Estimate& estimate = all[member].estimate = moments_.estimate(member);
      check_normalized(member, estimate, *std::exchange(estimate.log_evidence, {}), config_.problem,
                       time);
      if (wanted_.wants_particles)
        all[member].particles = {sample_mixture(density(member), stream(member), kManyDraws)};
    }
    return all;
  }

  Mixture density(Index member) {
    if (heads_.empty()) heads_ = pass_->heads().download();
    return moments_.prediction(member, heads_).dense();
  }

  /// Its next two steps are free too.
  Stream stream(Index member) const {
    return {config_.settings.seed.value, Purpose::kSmoothing,
            static_cast<std::uint32_t>(sequences_.first + member), 3 * rows_};
  }

  Backend& backend_;
  const Config& config_;
  Filter& filter_;
  std::function<MixtureRow()> take_row_;
  Smoothing wanted_;
  MixtureArchitecture architecture_;
  Spreads pooled_;
  Scalings scalings_;
  Buffer<float> parameters_, observations_, unobserved_;
  BandedUpdate moments_;
  std::optional<Trajectories> trajectories_;
  SequenceRange sequences_;
  std::optional<MixturePass> pass_;
  std::optional<ForwardStep> later_;  ///< The step that was last taken.
  std::vector<Smoothed> last_;
  std::vector<float> heads_;  ///< Fetched when first needed at a time.
  std::uint32_t rows_ = 0;    ///< That have been answered.
};

}  // namespace

std::unique_ptr<Smoother> make_mixture_smoother(Backend& backend, const TrainedModel& model,
                                                Filter& filter,
                                                std::function<MixtureRow()> take_row,
                                                const Smoothing& wanted) {
  if (!model.config.settings.learns_smoother()) {
    throw InputError(
        "this model has no smoother, since it is from release 0.1 or was trained with "
        "network.smoother = false; retrain it with ddf train --method mixture");
  }
  return std::make_unique<MixtureSmoother>(backend, model, filter, std::move(take_row), wanted);
}

}  // namespace ddf
