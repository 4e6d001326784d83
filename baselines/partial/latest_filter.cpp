// The filter that sees only the latest observation.
#include <any>
#include <array>
#include <span>
#include <utility>
#include "baselines/partial/partial_filter.hpp"

namespace ddf {
namespace {

/// Takes each update back before it goes on.
class LatestFilter final : public PartialFilter {
 public:
  using PartialFilter::PartialFilter;

  void restart(SequenceRange sequences) override {
    inner().restart(sequences);
    blind_.reset();
  }

  void predict(double time, std::span<const double> inputs) override {
    if (blind_.has_value()) {
      inner().restore(std::exchange(blind_, {}));
      show_nothing();
    }
    inner().predict(time, inputs);
  }

  void update(std::span<const double> observations) override {
    if (!blind_.has_value()) blind_ = inner().snapshot();
    inner().update(observations);
  }

  Snapshot snapshot() override { return std::array{inner().snapshot(), blind_}; }

  void restore(const Snapshot& snapshot) override {
    const auto& both = std::any_cast<const std::array<Snapshot, 2>&>(snapshot);
    inner().restore(both[0]);
    blind_ = both[1];
  }

 private:
  Snapshot blind_;  ///< From before the latest update.
};

Recipe read_latest(Reader& reader, const Problem& problem) {
  return wrapped_recipe<LatestFilter>(best_recipe(reader, problem, true));
}

}  // namespace

Method latest_method() { return {.name = "latest", .read = read_latest, .ignores_data = true}; }

}  // namespace ddf
