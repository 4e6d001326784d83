// Carries a trained filter's data into the coordinates of its model's frame, and its answers back.

#include <algorithm>
#include <any>
#include <cmath>

#include "host/methods/estimator.hpp"

namespace ddf {
namespace {

/// Takes whole states, one after another, from the model's frame to the user's coordinates.
void to_user(const Axes& axes, std::span<double> values) {
  for (std::size_t at = 0; !axes.unit.empty() && at < values.size(); ++at)
    values[at] = axes.to_user(values[at], at % axes.unit.size());
}

void to_user(const Axes& axes, Estimate& estimate) {
  to_user(axes, estimate.mean);
  for (std::size_t i = 0; i < axes.unit.size(); ++i) estimate.sd[i] *= axes.unit[i];
}

class FramedSmoother final : public Smoother {
 public:
  FramedSmoother(std::unique_ptr<Smoother> inner, const Axes& axes)
      : inner_(std::move(inner)), axes_(axes) {}

  Record record() override { return inner_->record(); }
  void turn(SequenceRange sequences) override { inner_->turn(sequences); }

  std::vector<Smoothed> step_back(const Snapshot& record) override {
    std::vector<Smoothed> all = inner_->step_back(record);
    for (Smoothed& own : all) {
      to_user(axes_, own.estimate);
      to_user(axes_, own.particles.points.values());
      to_user(axes_, own.draws.values());
    }
    return all;
  }

 private:
  std::unique_ptr<Smoother> inner_;
  const Axes& axes_;
};

class TrainedFilter final : public Filter {
 public:
  TrainedFilter(Backend& backend, const TrainedModel& model)
      : problem_(model.config.stated()),
        frame_(model.config.problem.frame()),
        inner_(model.config.settings.learner->make_filter(backend, model)) {}

  Index capacity() const override { return inner_->capacity(); }

  void restart(SequenceRange sequences) override {
    inner_->restart(sequences);
    log_units_.assign(sequences.count, 0);
  }

  void predict(double time, std::span<const double> inputs) override {
    inner_->predict(time, inputs);
  }

  void update(std::span<const double> observations) override {
    std::vector<double> inside(observations.begin(), observations.end());
    const int m = problem_.observed();
    const bool changes = !frame_.is_identity() || !problem_.traits().periods.empty();
    for (Index at = 0; changes && at < std::ssize(inside); ++at) {
      const auto j = static_cast<int>(at % m);
      inside[at] =
          frame_.observations.from_user(wrapped(inside[at], problem_.traits().period(j)), j);
      // A Gaussian is a density in the frame's units. A user's likelihood stays as it was written.
      if (problem_.traits().gaussian_sensors() && !std::isnan(inside[at]))
        log_units_[at / m] += std::log(frame_.observations.unit_of(j));
    }
    inner_->update(inside);
  }

  std::vector<Estimate> estimates() override {
    std::vector<Estimate> all = inner_->estimates();
    adopt_warnings(*inner_);
    for (std::size_t member = 0; !frame_.is_identity() && member < all.size(); ++member) {
      to_user(frame_.states, all[member]);
      if (auto& log_evidence = all[member].log_evidence) *log_evidence -= log_units_[member];
    }
    return all;
  }

  std::vector<double> log_density(std::span<const double> points) override {
    if (frame_.is_identity()) return inner_->log_density(points);
    std::vector<double> inside(points.size());
    for (std::size_t at = 0; at < points.size(); ++at)
      inside[at] =
          std::clamp(frame_.states.from_user(points[at], at % problem_.states()), -1e15, 1e15);
    double log_volume = 0;
    for (const double unit : frame_.states.unit) log_volume += std::log(unit);
    std::vector<double> values = inner_->log_density(inside);
    for (double& value : values) value -= log_volume;
    return values;
  }

  std::vector<double> sample(Index count) override { return for_user(inner_->sample(count)); }

  std::vector<double> sample_marginals(Index count) override {
    return for_user(inner_->sample_marginals(count));
  }

  std::unique_ptr<Smoother> make_smoother(const Smoothing& wanted) override {
    std::unique_ptr<Smoother> inner = inner_->make_smoother(wanted);
    if (!inner) return nullptr;
    return std::make_unique<FramedSmoother>(std::move(inner), frame_.states);
  }

  Snapshot snapshot() override { return std::pair{log_units_, inner_->snapshot()}; }

  void restore(const Snapshot& snapshot) override {
    const auto& [log_units, inner] =
        std::any_cast<const std::pair<std::vector<double>, Snapshot>&>(snapshot);
    log_units_ = log_units;
    inner_->restore(inner);
  }

 private:
  std::vector<double> for_user(std::vector<double> draws) const {
    to_user(frame_.states, draws);
    return draws;
  }

  const Problem& problem_;
  const Frame& frame_;
  std::unique_ptr<Filter> inner_;
  std::vector<double> log_units_;  ///< For each member, Σ log unit over its observations so far.
};

}  // namespace

std::unique_ptr<Filter> make_trained_filter(Backend& backend, const TrainedModel& model) {
  return std::make_unique<TrainedFilter>(backend, model);
}

}  // namespace ddf
