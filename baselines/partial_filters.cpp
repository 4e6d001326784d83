// The methods `prior` and `latest`, which show what the data are worth by leaving all or most of
// them out. Each hides observations from the best filter that the problem allows.
#include <any>
#include <array>
#include <cmath>
#include <limits>
#include <utility>

#include "baselines/filters.hpp"
#include "core/base/layout.hpp"

namespace ddf {
namespace {

/// Exact where the Kalman or the grid filter applies. Elsewhere it is an EnKF with a Gaussian
/// density, or a particle filter if it `observes` through a likelihood that is not Gaussian.
Recipe best_recipe(Reader& reader, const Problem& problem, bool observes) {
  for (const Method& exact : {kf_method(), grid_method()}) {
    if (!exact.refusal(problem)) return exact.read(reader, problem);
  }
  const Index members = enkf_method().read(reader, problem).samples;
  const bool weighs = observes && !problem.traits().gaussian_sensors();
  // One Gaussian of all states would cost their square, and more.
  const EnsembleDensity density = !observes && problem.states() > kLargestGaussianBlock
                                      ? EnsembleDensity::kTapered
                                      : EnsembleDensity::kGaussian;
  const auto make = [members, weighs, density](const ClassicalSetup& setup) {
    return weighs ? make_particle_filter(setup, {members})
                  : make_ensemble_kalman_filter(setup, {.members = members, .density = density});
  };
  return {make, members};
}

/// Passes every call on to another filter. Before each forecast it takes the last update back, so
/// that the density is given the latest observation alone. It has no evidence.
class LatestFilter : public Filter {
 public:
  LatestFilter(std::unique_ptr<Filter> inner, const Problem& problem)
      : inner_(std::move(inner)), all_missing_(problem.observed(), NAN) {}

  void restart(SequenceRange sequences) override {
    inner_->restart(sequences);
    before_update_.reset();
  }

  void predict(double time, std::span<const double> inputs) override {
    if (before_update_.has_value()) {
      inner_->restore(std::exchange(before_update_, {}));
      update_on_nothing();
    }
    inner_->predict(time, inputs);
  }

  void update(std::span<const double> observations) override {
    if (!before_update_.has_value()) before_update_ = inner_->snapshot();
    inner_->update(observations);
  }

  Snapshot snapshot() override { return std::array{inner_->snapshot(), before_update_}; }

  void restore(const Snapshot& snapshot) override {
    const auto& both = std::any_cast<const std::array<Snapshot, 2>&>(snapshot);
    inner_->restore(both[0]);
    before_update_ = both[1];
  }

  std::vector<Estimate> estimates() override {
    std::vector<Estimate> all = inner_->estimates();
    all.front().log_evidence.reset();
    adopt_warnings(*inner_);
    return all;
  }

  std::vector<double> log_density(std::span<const double> points) override {
    std::vector<double> values = inner_->log_density(points);
    adopt_warnings(*inner_);
    return values;
  }

  Gaussian moments(Index /*member*/) override { return inner_->moments(0); }
  std::vector<Particles> particles() override { return inner_->particles(); }
  std::vector<double> sample(Index count) override { return inner_->sample(count); }

 protected:
  void update_on_nothing() { inner_->update(all_missing_); }

 private:
  std::unique_ptr<Filter> inner_;
  std::vector<double> all_missing_;
  Snapshot before_update_;
};

/// Hides the latest observation too. Unless rows bring inputs, every sequence then has the same
/// answer, so one filter serves a whole batch.
class PriorFilter final : public LatestFilter {
 public:
  PriorFilter(std::unique_ptr<Filter> inner, const Problem& problem)
      : LatestFilter(std::move(inner), problem),
        capacity_(problem.inputs.in_rows() > 0 ? 1 : std::numeric_limits<Index>::max()) {}

  Index capacity() const override { return capacity_; }

  void restart(SequenceRange sequences) override {
    members_ = sequences.count;
    LatestFilter::restart({});
  }

  void update(std::span<const double> /*ignored*/) override { update_on_nothing(); }
  std::vector<Estimate> estimates() override { return for_all(LatestFilter::estimates()); }
  std::vector<Particles> particles() override { return for_all(LatestFilter::particles()); }
  std::vector<double> sample(Index count) override { return for_all(LatestFilter::sample(count)); }

 private:
  template <class T>
  std::vector<T> for_all(const std::vector<T>& answer) const {
    std::vector<T> all;
    for (Index member = 0; member < members_; ++member) append(all, answer);
    return all;
  }

  Index capacity_;
  Index members_ = 1;
};

template <class Wrapper>
Recipe read_partial(Reader& reader, const Problem& problem) {
  Recipe recipe = best_recipe(reader, problem, std::is_same_v<Wrapper, LatestFilter>);
  recipe.make = [make = std::move(recipe.make)](const ClassicalSetup& setup) {
    return std::make_unique<Wrapper>(make(setup), setup.problem);
  };
  return recipe;
}

}  // namespace

Method latest_method() {
  return {.name = "latest", .read = read_partial<LatestFilter>, .ignores_data = true};
}

Method prior_method() {
  return {.name = "prior",
          .read = read_partial<PriorFilter>,
          .ignores_data = true,
          .takes_exact_sensors = true};
}

}  // namespace ddf
