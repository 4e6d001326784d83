#include "host/methods/mixture/smoother.hpp"

#include <algorithm>
#include <any>
#include <cmath>
#include <numeric>
#include <ranges>

#include "backend/model_runner.hpp"
#include "baselines/ensemble/ensemble_smoother.hpp"
#include "core/base/layout.hpp"
#include "host/methods/trained_checks.hpp"
#include "host/networks/integration.hpp"
#include "host/simulation/steps.hpp"

namespace ddf {
namespace {

/// Rearranges each column of the values to have the ranks of that column of the pattern.
Matrix ranked_as(const Matrix& pattern, const Matrix& values) {
  Matrix result(values.rows(), values.columns());
  Matrix sorted = values.transposed();
  std::vector<Index> order(values.rows());
  for (Index i = 0; i < values.columns(); ++i) {
    std::ranges::sort(sorted.values().subspan(i * values.rows(), values.rows()));
    std::iota(order.begin(), order.end(), 0);
    std::ranges::sort(order, {}, [&](Index s) { return pattern(s, i); });
    for (Index rank = 0; rank < values.rows(); ++rank) result(order[rank], i) = sorted(i, rank);
  }
  return result;
}

/// Draws whole trajectories of one sequence, as [draws][d] at each row. The learned smoother gives
/// each row's density, but not how the rows go together. An ensemble smoother on the filter's draws
/// supplies that: each of its states is replaced by the draw of the same rank from the learned
/// density.
class Trajectories {
 public:
  Trajectories(Backend& backend, const Config& config, Index draws)
      : backend_(backend),
        problem_(config.problem),
        draws_(draws),
        transition_(problem_, training_stepping(config, config.settings.train.substeps)) {}

  /// Draws from the filter at its present row. They are shuffled, since they may come in some
  /// order, as by component, which the first few would show.
  Matrix draw_from(Filter& filter) const {
    std::vector<int> order(size_);
    std::iota(order.begin(), order.end(), 0);
    std::ranges::sort(order, {}, [](int s) { return Stream().words(s, 0).x; });
    return Matrix(size_, problem_.states(), filter.sample(size_)).pick_rows(order);
  }

  /// Makes these the ensemble at that row. At the last row they are the filter's draws.
  Matrix adopt(const MixtureRow& row, Matrix members) {
    time_ = row.time;
    path_ = row.path;
    members_ = std::move(members);
    return members_.block(0, 0, draws_, members_.columns());
  }

  /// Goes back to that row. Its random numbers come from the stream and the stream's next step.
  Matrix step_back(const MixtureRow& row, const Matrix& filtered, const Mixture& smoothed,
                   Stream stream) {
    const Matrix values(size_, problem_.states(),
                        sample_mixture(backend_, smoothed, stream, size_));
    ++stream.step;
    const Matrix moved = moved_on(filtered, row.time, stream);
    return adopt(row, ranked_as(filtered + regress_back(filtered, moved, members_), values));
  }

 private:
  Matrix moved_on(Matrix members, double from, Stream stream) {
    for (const int i : problem_.resets) members.set_block(0, i, Matrix(size_, 1));
    states_.upload(transpose_as<float>(members.values(), size_));
    int substeps = 0;
    for (const Subinterval& part :
         transition_.across(*path_, from, time_, estimate_of({members}).mean)) {
      runner_.propagate({transition_, {&*path_, 1}, stream, substeps}, part,
                        {size_, states_.data()});
      substeps += static_cast<int>(round_up(part.count, kSubstepsPerDraw));
    }
    Matrix moved(size_, problem_.states(),
                 transpose_as<double>(states_.download(), problem_.states()));
    if (!moved.is_finite()) throw BlowUp("a draw of the filter blew up on its way to the next row");
    return moved;
  }

  Backend& backend_;
  const Problem& problem_;
  Index draws_;
  Index size_ = std::max({draws_, Index{1000}, Index{20} * problem_.states()});
  Transition transition_;
  ModelRunner runner_{backend_, problem_};
  Buffer<float> states_{backend_, Index{problem_.states()} * size_};
  // These belong to the row that was last answered.
  Matrix members_;
  double time_ = 0;
  std::optional<InputPath> path_;
};

class MixtureSmoother final : public Smoother {
 public:
  MixtureSmoother(Backend& backend, const TrainedModel& model, Filter& filter,
                  std::function<MixtureRow()> take_row, const Smoothing& wanted)
      : backend_(backend),
        config_(model.config),
        filter_(filter),
        take_row_(std::move(take_row)),
        wanted_(wanted),
        parameters_(backend, model.networks.front()),
        head_(backend, model) {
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
    pass_.emplace(backend_, smoother_architecture(config_), parameters_.data(),
                  MixturePass::Sizes{sequences.count});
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
      all.front().draws =
          rows_ == 0 ? trajectories_->adopt(row, filtered)
                     : trajectories_->step_back(row, filtered, head_.prediction(0), stream(0));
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

  /// Takes one step of the network. The observations of that time wait for the next.
  void take(const ForwardStep& step, const std::vector<float>& observations) {
    std::vector<float> forcings = step.state;
    if (later_) {
      append(forcings, later_->state);
      append(forcings, later_->inputs);
    }
    forcings.resize(pass_->forcings().size() - step.summary.size());
    append(forcings, step.summary);
    pass_->forcings().upload(forcings);
    Operations list;
    pass_->forward(list, later_ ? 1 : 0, later_ ? observations_.data() : nullptr,
                   head_.observation_scaling());
    run_all(backend_, list);
    observations_.upload(observations);
    later_ = step;
    head_.set(sequences_.count, pass_->heads(), unobserved_.data());
  }

  std::vector<Smoothed> answers(double time) {
    std::vector<Smoothed> all(sequences_.count);
    for (Index member = 0; member < sequences_.count; ++member) {
      Estimate& estimate = all[member].estimate = head_.estimate(member);
      check_normalized(member, estimate, *std::exchange(estimate.log_evidence, {}), config_.problem,
                       time);
      if (wanted_.wants_particles)
        all[member].particles = {
            {kManyDraws, config_.problem.states(),
             sample_mixture(backend_, head_.prediction(member), stream(member), kManyDraws)}};
    }
    return all;
  }

  /// A row may also use the next step of its stream.
  Stream stream(Index member) const {
    return {config_.settings.seed.value, Purpose::kSmoothing,
            static_cast<std::uint32_t>(sequences_.first + member), 2 * rows_};
  }

  Backend& backend_;
  const Config& config_;
  Filter& filter_;
  std::function<MixtureRow()> take_row_;
  Smoothing wanted_;
  Buffer<float> parameters_, observations_{backend_, 0}, unobserved_{backend_, 0};
  MixtureHead head_;
  std::optional<Trajectories> trajectories_;
  SequenceRange sequences_;
  std::optional<MixturePass> pass_;
  std::optional<ForwardStep> later_;  ///< The step that was last taken.
  std::vector<Smoothed> last_;
  std::uint32_t rows_ = 0;  ///< How many rows have been answered.
};

}  // namespace

std::unique_ptr<Smoother> make_mixture_smoother(Backend& backend, const TrainedModel& model,
                                                Filter& filter,
                                                std::function<MixtureRow()> take_row,
                                                const Smoothing& wanted) {
  if (!model.config.own<MixtureSettings>().smoother) {
    throw InputError(
        "this model has no smoother, since it is from release 0.1 or was trained with "
        "network.smoother = false; retrain it with ddf train --method mixture");
  }
  return std::make_unique<MixtureSmoother>(backend, model, filter, std::move(take_row), wanted);
}

}  // namespace ddf
