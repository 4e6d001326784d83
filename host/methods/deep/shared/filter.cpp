#include "host/methods/deep/shared/filter.hpp"

#include <fmt/core.h>

#include <any>
#include <cmath>

#include "backend/buffer.hpp"
#include "core/base/layout.hpp"
#include "host/methods/trained_checks.hpp"

namespace ddf {
namespace {

std::vector<float> concatenated(const std::vector<std::vector<float>>& networks) {
  std::vector<float> all;
  for (const std::vector<float>& network : networks) append(all, network);
  return all;
}

class DeepFilter final : public Filter {
 public:
  DeepFilter(Backend& backend, const TrainedModel& model, std::unique_ptr<Normalizer> normalizer)
      : model_(model),
        problem_(model.config.problem),
        settings_(model.config.settings.normalizer),
        networks_(backend, concatenated(model.networks)),
        normalizer_(std::move(normalizer)) {}

  Index capacity() const override { return normalizer_->capacity(); }

  void restart(SequenceRange sequences) override {
    normalizer_->restart(sequences);
    log_evidence_.assign(sequences.count, 0);
    run_ = {sequences};
    estimates_.clear();
  }

  void predict(double time, std::span<const double> /*inputs*/) override {
    check_time(time);
    run_.time = time;
    run_.predicted = true;
  }

  std::vector<Estimate> estimates() override {
    if (run_.predicted || estimates_.empty())
      throw InputError(fmt::format("{} has a density only after an update",
                                   model_.config.settings.method->name));
    return estimates_;
  }

  // A sequence is short, so its observations are the smallest record of where it stands.
  Snapshot snapshot() override { return run_; }

  void restore(const Snapshot& snapshot) override {
    const Run saved = std::any_cast<Run>(snapshot);
    restart(saved.sequences);
    for (const std::vector<double>& row : saved.rows) {
      predict(problem_.time.time(observed() + 1), {});
      update(row);
    }
    take_warnings();
    run_ = saved;
  }

  void update(std::span<const double> observations) override {
    const double time = run_.time;
    if (!run_.predicted) refuse_repeated_time(problem_, time);
    check_observations(time, observations);
    if (settings_.is_ignored)
      warn_once(R"(normalizer.method has no effect on a chain; it needs network.form = "free")");
    run_.predicted = false;
    run_.rows.emplace_back(observations.begin(), observations.end());
    const Normalizer::Result result = normalizer_->update(network(), observations);
    log_constants_ = result.posterior.log_sums;
    estimates_.clear();
    for (Index member = 0; member < std::ssize(log_evidence_); ++member) {
      estimates_.push_back(estimate(member, result));
      check_normalized(member, estimates_.back(), log_constants_[member], problem_, time);
      if (auto warning = collapse_of(member, estimates_.back(), model_.config))
        pass_on(std::move(*warning));
    }
    check_range(result.cut_off);
  }

  std::vector<double> log_density(std::span<const double> points) override {
    const std::vector<float> energies = normalizer_->energies(points);
    const std::size_t count = energies.size() / log_constants_.size();
    std::vector<double> values(energies.size());
    for (std::size_t i = 0; i < values.size(); ++i)
      values[i] = -energies[i] - log_constants_[i / count];
    return values;
  }

  std::vector<double> sample(Index count) override { return normalizer_->sample(count); }
  std::vector<double> sample_marginals(Index count) override {
    return normalizer_->sample_marginals(count);
  }

 private:
  struct Run {
    SequenceRange sequences;
    std::vector<std::vector<double>> rows;
    double time = 0;
    bool predicted = false;  ///< A prediction has been made, and its update has not.
  };

  int observed() const { return static_cast<int>(run_.rows.size()); }

  const float* network() const {
    return networks_.data() + (observed() - 1) * model_.networks.front().size();
  }

  Estimate estimate(Index member, const Normalizer::Result& analysis) {
    const auto own = [&](const std::vector<double>& all) {
      const auto first = all.begin() + member * problem_.states();
      return std::vector<double>(first, first + problem_.states());
    };
    Estimate result{own(analysis.moments.means), square_roots(own(analysis.moments.variances))};
    result.ess = analysis.posterior.effective_sizes[member];
    if (!analysis.log_predictions.empty()) {
      log_evidence_[member] += log_constants_[member] - analysis.log_predictions[member];
      result.log_evidence = log_evidence_[member];
    }
    return result;
  }

  void check_time(double time) const {
    const TimeGrid& grid = problem_.time;
    if (observed() > 0 && !run_.predicted && time == run_.time)
      refuse_repeated_time(problem_, time);
    if (observed() == grid.count) {
      throw InputError(
          fmt::format("the filter was trained for {} observations, and {} = {} is one more; it "
                      "cannot go further without a larger time.count, but mixture, {}",
                      grid.count, grid.column, time, kOtherMethods));
    }
    const double expected = grid.time(observed() + 1);
    if (!(std::abs(time - expected) <= kGridTolerance * grid.step)) {
      throw InputError(fmt::format(
          "{} = {} is off the grid that the filter was trained on, where the next time is {}; "
          "a trained filter cannot take other times, but {}",
          grid.column, time, expected, kOtherMethods));
    }
  }

  void check_observations(double time, std::span<const double> observations) const {
    const Index m = problem_.observed();
    for (Index i = 0; i < std::ssize(observations); ++i) {
      const std::string& name = problem_.observation_names[i % m];
      if (std::isnan(observations[i])) {
        throw MemberError(
            i / m,
            fmt::format(
                "{} is missing at {} = {}; this filter cannot take missing values, but mixture, {}",
                name, problem_.time.column, time, kOtherMethods));
      }
    }
  }

  void check_range(const std::vector<Index>& cut_off) {
    for (const Index member : cut_off) {
      const bool own = settings_.is_custom;
      pass_on(
          {.member = member,
           .text = own ? "the density is cut off by the range of the quadrature; widen it with "
                         "normalizer.lower and normalizer.upper"
                       : "the density reaches far beyond the states that the filter was trained on",
           .doubt = !own});
    }
  }

  const TrainedModel& model_;
  const Problem& problem_;
  const NormalizerSettings& settings_;
  Buffer<float> networks_;
  std::unique_ptr<Normalizer> normalizer_;
  std::vector<double> log_constants_, log_evidence_;
  std::vector<Estimate> estimates_;
  Run run_;
};

}  // namespace

std::unique_ptr<Filter> make_deep_filter(Backend& backend, const TrainedModel& model,
                                         std::unique_ptr<Normalizer> normalizer) {
  return std::make_unique<DeepFilter>(backend, model, std::move(normalizer));
}

}  // namespace ddf
