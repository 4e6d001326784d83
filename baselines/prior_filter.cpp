#include <limits>

#include "baselines/filters.hpp"
#include "core/layout.hpp"

namespace ddf {
namespace {

/// A filter that is shown nothing. Every sequence has the same answer, so one serves a whole batch.
class PriorFilter final : public Filter {
 public:
  PriorFilter(std::unique_ptr<Filter> blind, int observed)
      : blind_(std::move(blind)), nothing_(observed, std::numeric_limits<double>::quiet_NaN()) {}

  Index capacity() const override { return std::numeric_limits<Index>::max(); }

  void restart(SequenceRange sequences) override {
    members_ = sequences.count;
    blind_->restart({});
  }

  std::vector<Estimate> assimilate(double time, std::span<const double> /*ignored*/) override {
    Estimate estimate = blind_->assimilate(time, nothing_).front();
    estimate.log_evidence.reset();
    adopt_warnings(*blind_);
    return {static_cast<std::size_t>(members_), estimate};
  }

  std::vector<double> log_density(std::span<const double> points) override {
    std::vector<double> values = blind_->log_density(points);
    adopt_warnings(*blind_);
    return values;
  }

  std::vector<double> sample(Index count) override {
    const std::vector<double> draws = blind_->sample(count);
    std::vector<double> all;
    for (Index member = 0; member < members_; ++member) append(all, draws);
    return all;
  }

 private:
  std::unique_ptr<Filter> blind_;
  std::vector<double> nothing_;
  Index members_ = 1;
};

std::unique_ptr<Filter> best_predictor(const ClassicalSetup& setup, GridOptions grid,
                                       Index members) {
  if (setup.problem.is_linear_gaussian()) return make_kalman_filter(setup);
  if (setup.problem.states() == 1) return make_grid_filter(setup, grid);
  return make_free_ensemble(setup, members);
}

}  // namespace

std::unique_ptr<Filter> make_prior_filter(const ClassicalSetup& setup, GridOptions grid,
                                          Index members) {
  return std::make_unique<PriorFilter>(best_predictor(setup, grid, members),
                                       setup.problem.observed());
}

}  // namespace ddf
