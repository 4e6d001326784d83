#include "host/methods/mixture/filter.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <array>
#include <cmath>
#include <limits>
#include <optional>

#include "core/layout.hpp"
#include "host/methods/mixture/banded_update.hpp"
#include "host/methods/mixture/dense_update.hpp"
#include "host/methods/mixture/network.hpp"
#include "host/methods/trained_checks.hpp"
#include "host/networks/scalings.hpp"

namespace ddf {
namespace {

/// Sequences at once: whole SIMD blocks, and few enough for a layer's arrays to stay in L2.
constexpr Index kColumnsAtOnce = 512;
constexpr Index kBlock = 16;
constexpr double kLongestGap = 1e6;

class MixtureFilter final : public Filter {
 public:
  MixtureFilter(Backend& backend, const TrainedModel& model)
      : backend_(backend),
        config_(model.config),
        problem_(config_.problem),
        architecture_(mixture_architecture(config_)),
        pooled_(pooled_spreads(model.climatology, architecture_.shape)),
        scalings_(backend, pooled_, problem_.states() + problem_.observed(), std::array{0.0}),
        parameters_(backend, model.networks.front()),
        uploaded_(backend, 0),
        banded_(backend, problem_, architecture_.shape, pooled_),
        dense_(backend, config_),
        likelihood_(backend, problem_) {}

  Index capacity() const override {
    return std::max(kColumnsAtOnce / architecture_.shape.cells / kBlock, Index{1}) * kBlock;
  }

  void restart(SequenceRange sequences) override {
    if (!pass_ || sequences.count != sequences_.count) {
      pass_.emplace(backend_, architecture_, parameters_.data(),
                    MixturePass::Sizes{sequences.count});
    }
    sequences_ = sequences;
    steps_ = 0;
    uploaded_.reserve(sequences.count * problem_.observed());
    log_evidence_.assign(sequences.count, 0);
  }

  std::vector<Estimate> assimilate(double time, std::span<const double> observations) override {
    const Index step = step_at(time);
    check_observations(step, observations);
    while (steps_ + 1 < step) {
      advance(std::vector(observations.size(), std::numeric_limits<double>::quiet_NaN()));
    }
    advance(observations);
    banded_.run(sequences_.count, pass_->heads().data(), uploaded_.data());
    heads_.clear();
    log_constants_.clear();
    std::vector<Estimate> estimates;
    estimates.reserve(sequences_.count);
    for (Index member = 0; member < sequences_.count; ++member)
      estimates.push_back(update(member, time));
    return estimates;
  }

  std::vector<double> log_density(std::span<const double> points) override {
    const Index d = problem_.states();
    const Index count = std::ssize(points) / d / sequences_.count;
    Buffer<float> states(backend_, d * count);
    Buffer<float> spare(backend_, problem_.observed() * count);
    Buffer<float> energies(backend_, count);
    std::vector<double> values;
    for (Index member = 0; member < sequences_.count; ++member) {
      auto own = points.subspan(member * count * d, count * d);
      states.upload(transpose_as<float>(own, count));
      energies.zero();
      likelihood_.add_energies(present(member), now(),
                               {count, states.data(), spare.data(), energies.data()});
      const Prediction predicted = prediction(member);
      for (const float energy : energies.download()) {
        values.push_back(predicted.log_density(own.first(d)) - energy - log_constants_[member]);
        own = own.subspan(d);
      }
    }
    return values;
  }

  std::vector<double> sample(Index count) override {
    std::vector<double> draws;
    for (Index member = 0; member < sequences_.count; ++member) {
      dense_update(member);
      append(draws, dense_.sample(count, stream(Purpose::kPosteriorSample, member)));
    }
    return draws;
  }

 private:
  double now() const { return problem_.time.time(static_cast<int>(steps_)); }

  /// Times of the grid may be left out; they count as missing observations.
  Index step_at(double time) const {
    const TimeGrid& grid = problem_.time;
    const double steps = (time - grid.start) / grid.step;
    const double ahead = std::round(steps) - static_cast<double>(steps_);
    if (!(std::abs(steps - std::round(steps)) <= kGridTolerance) || ahead < 1) {
      throw InputError(fmt::format(
          "{} = {} is off the grid that the filter was trained on, which goes on from {} in steps "
          "of {}; a trained filter cannot take other times, but {}",
          grid.column, time, grid.time(static_cast<int>(steps_ + 1)), grid.step, kOtherMethods));
    }
    if (ahead > kLongestGap) {
      throw InputError(
          fmt::format("the gap before {} = {} is {:g} steps, over the limit of {:g}; check "
                      "time.start and time.step",
                      grid.column, time, ahead, kLongestGap));
    }
    return steps_ + static_cast<Index>(ahead);
  }

  void check_observations(Index step, std::span<const double> observations) {
    const Index m = problem_.observed();
    bool missing = step > steps_ + 1;
    for (Index i = 0; i < std::ssize(observations); ++i) {
      const Index row = problem_.states() + i % m;
      missing = missing || std::isnan(observations[i]);
      if (std::abs(observations[i] - pooled_.mean[row]) > kFarDeviations * pooled_.sd[row]) {
        warn(i / m, far_observation_text(problem_.observation_names[i % m], observations[i]));
      }
    }
    if (missing && config_.settings.train.missing == 0) {
      warn_once(
          "observations are missing, but none were in training; train with train.missing above "
          "zero");
    }
    if (step > problem_.time.count) {
      warn_once(fmt::format(
          "the filter was trained on {} observations and now runs past them; it stays accurate "
          "only if it has seen the model settle, so for long runs train with a larger time.count",
          problem_.time.count));
    }
  }

  /// The head of each time comes from the observations of the time before.
  void advance(std::span<const double> observations) {
    const Standardization scaling = scalings_.from(0);
    const int d = problem_.states();
    Operations list;
    pass_->forward(list, steps_ == 0 ? 0 : 1, steps_ == 0 ? nullptr : uploaded_.data(),
                   {scaling.shift + d, scaling.scale + d});
    run_all(backend_, list);
    ++steps_;
    observations_.assign(observations.begin(), observations.end());
    uploaded_.upload(transpose_as<float>(observations, sequences_.count));
  }

  Estimate update(Index member, double time) {
    Estimate estimate = banded_.applies() ? banded_.estimate(member) : dense_update(member);
    const double log_constant = log_constants_.emplace_back(*estimate.log_evidence);
    const auto is_number = [](double value) { return !std::isnan(value); };
    if (std::ranges::any_of(observations_of(member), is_number))
      log_evidence_[member] += log_constant;
    estimate.log_evidence = log_evidence_[member];
    check_normalized(estimate, log_constant, problem_, time);
    if (auto text = collapse_text(estimate, config_.settings.normalizer))
      warn(member, std::move(*text));
    return estimate;
  }

  Estimate dense_update(Index member) {
    return dense_.run(prediction(member).dense(), present(member), now(),
                      stream(Purpose::kProposal, member));
  }

  Prediction prediction(Index member) {
    if (heads_.empty()) heads_ = pass_->heads().download();
    return banded_.prediction(member, heads_);
  }

  std::span<const double> observations_of(Index member) const {
    return std::span(observations_).subspan(member * problem_.observed(), problem_.observed());
  }
  Present present(Index member) const { return Present(observations_of(member)); }

  Stream stream(Purpose purpose, Index member) const {
    return {config_.settings.seed.value, purpose,
            static_cast<std::uint32_t>(sequences_.first + member),
            static_cast<std::uint32_t>(steps_)};
  }

  Backend& backend_;
  const Config& config_;
  const Problem& problem_;
  MixtureArchitecture architecture_;
  Spreads pooled_;
  Scalings scalings_;
  Buffer<float> parameters_, uploaded_;
  std::optional<MixturePass> pass_;
  BandedUpdate banded_;
  DenseUpdate dense_;
  Likelihood likelihood_;
  SequenceRange sequences_;
  Index steps_ = 0;
  std::vector<float> heads_;  ///< Fetched when first needed at a time.
  std::vector<double> observations_, log_constants_, log_evidence_;
};

}  // namespace

std::unique_ptr<Filter> make_mixture_filter(Backend& backend, const TrainedModel& model) {
  return std::make_unique<MixtureFilter>(backend, model);
}

}  // namespace ddf
