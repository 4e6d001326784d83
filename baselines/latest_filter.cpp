#include <utility>

#include "baselines/filters.hpp"

namespace ddf {
namespace {

/// Starts its filter from the prior again for each observation, so a sequence's cost is quadratic
/// in its length.
class LatestFilter final : public Filter {
 public:
  explicit LatestFilter(std::unique_ptr<Filter> forgetful) : forgetful_(std::move(forgetful)) {}

  void restart(SequenceRange sequences) override { sequences_ = sequences; }

  std::vector<Estimate> assimilate(double time, std::span<const double> observations) override {
    forgetful_->restart(sequences_);
    std::vector<Estimate> estimates = forgetful_->assimilate(time, observations);
    estimates.front().log_evidence.reset();
    adopt_warnings(*forgetful_);
    return estimates;
  }

  std::vector<double> log_density(std::span<const double> points) override {
    std::vector<double> values = forgetful_->log_density(points);
    adopt_warnings(*forgetful_);
    return values;
  }

  std::vector<double> sample(Index count) override { return forgetful_->sample(count); }

 private:
  std::unique_ptr<Filter> forgetful_;
  SequenceRange sequences_;
};

std::unique_ptr<Filter> best_filter(const ClassicalSetup& setup, GridOptions grid, Index members) {
  if (setup.problem.is_linear_gaussian()) return make_kalman_filter(setup);
  if (setup.problem.states() == 1) return make_grid_filter(setup, grid);
  if (!has_gaussian_likelihood(setup.problem.dynamics))
    return make_particle_filter(setup, {members});
  return make_ensemble_kalman_filter(setup,
                                     {.members = members, .density = EnsembleDensity::kGaussian});
}

}  // namespace

std::unique_ptr<Filter> make_latest_filter(const ClassicalSetup& setup, GridOptions grid,
                                           Index members) {
  return std::make_unique<LatestFilter>(best_filter(setup, grid, members));
}

}  // namespace ddf
