// The filter that ignores the observations.
#include <limits>
#include <memory>
#include <span>
#include <utility>
#include <vector>
#include "baselines/partial/partial_filter.hpp"
#include "core/base/layout.hpp"

namespace ddf {
namespace {

/// Unless rows bring inputs, every sequence has the same answer, so one serves a whole batch.
class PriorFilter final : public PartialFilter {
 public:
  PriorFilter(std::unique_ptr<Filter> blind, const Problem& problem)
      : PartialFilter(std::move(blind), problem),
        capacity_(problem.inputs.in_rows() > 0 ? 1 : std::numeric_limits<Index>::max()) {}

  Index capacity() const override { return capacity_; }

  void restart(SequenceRange sequences) override {
    members_ = sequences.count;
    inner().restart({});
  }

  void predict(double time, std::span<const double> inputs) override {
    inner().predict(time, inputs);
  }
  void update(std::span<const double> /*ignored*/) override { show_nothing(); }
  Snapshot snapshot() override { return inner().snapshot(); }
  void restore(const Snapshot& snapshot) override { inner().restore(snapshot); }

  std::vector<Estimate> estimates() override {
    return {static_cast<std::size_t>(members_), PartialFilter::estimates().front()};
  }

  std::vector<Particles> particles() override {
    return {static_cast<std::size_t>(members_), inner().particles().front()};
  }

  std::vector<double> sample(Index count) override {
    const std::vector<double> draws = inner().sample(count);
    std::vector<double> all;
    for (Index member = 0; member < members_; ++member) append(all, draws);
    return all;
  }

 private:
  Index capacity_;
  Index members_ = 1;
};

Recipe read_prior(Reader& reader, const Problem& problem) {
  return wrapped_recipe<PriorFilter>(best_recipe(reader, problem, false));
}

}  // namespace

Method prior_method() {
  return {.name = "prior", .read = read_prior, .ignores_data = true, .takes_exact_sensors = true};
}

}  // namespace ddf
