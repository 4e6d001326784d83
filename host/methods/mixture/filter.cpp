// The mixture filter at work: it steps the network along the grid, and conditions its predictions.

#include <fmt/core.h>

#include <algorithm>
#include <any>
#include <cmath>
#include <limits>

#include "core/base/layout.hpp"
#include "host/methods/mixture/dense_update.hpp"
#include "host/methods/mixture/forcings.hpp"
#include "host/methods/mixture/smoother.hpp"
#include "host/methods/trained_checks.hpp"

namespace ddf {
namespace {

/// On a CPU, a batch has so many cells in all: whole SIMD blocks, and few enough for a layer's
/// arrays to stay in L2.
constexpr Index kColumnsAtOnce = 512;
constexpr Index kSequenceBlock = 16;
/// On a GPU, so many sequences give a block of the update on every multiprocessor several times
/// over.
constexpr Index kMostSequencesAtOnce = 4096;
/// A forcing further than this from its mean was hardly ever seen in training.
constexpr double kFarDeviations = 6;
constexpr double kLongestGap = 1e6;

class MixtureFilter final : public Filter {
 public:
  MixtureFilter(Backend& backend, const TrainedModel& model) : backend_(backend), model_(model) {}

  Index capacity() const override {
    if (smoothing_ && smoothing_->draws > 0) return 1;
    const Index fitting = static_cast<Index>(backend_.batch_bytes()) / bytes_per_sequence();
    if (backend_.batch_bytes() > 0) return std::clamp(fitting, Index{1}, kMostSequencesAtOnce);
    return std::max(kColumnsAtOnce / architecture_.shape.cells / kSequenceBlock, Index{1}) *
           kSequenceBlock;
  }

  void restart(SequenceRange sequences) override {
    if (!predictor_ || sequences.count != run_.sequences.count)
      predictor_.emplace(backend_, config_, head_, parameters_.data(), sequences.count);
    unrecorded_.clear();
    run_ = {sequences,
            std::vector(problem_.inputs.in_rows() > 0 ? sequences.count : 1, InputPath(problem_)),
            std::vector<double>(sequences.count), std::vector<ResidualWatch>(sequences.count)};
  }

  void predict(double time, std::span<const double> inputs) override {
    if (run_.updated) condition();
    const std::size_t width = problem_.inputs.in_rows();
    for (std::size_t member = 0; member < run_.paths.size(); ++member) {
      run_.paths[member].add_row(time, inputs.subspan(member * width, width));
      run_.paths[member].forget();
    }
    const Index step = step_at(time);
    check_gap(step);
    while (run_.steps < step) {
      advance();
      if (smoothing_ && run_.steps < step) note_for_smoother();
    }
    run_.time = time;
  }

  void update(std::span<const double> observations) override {
    if (run_.updated || run_.steps == 0) refuse_repeated_time(problem_, run_.time);
    for (Index at = 0; at < std::ssize(observations); ++at) {
      if (std::isnan(observations[at])) check_missing({at / problem_.observed(), 1});
    }
    run_.observations.assign(observations.begin(), observations.end());
    upload_observations();
    run_.updated = true;
  }

  std::vector<Estimate> estimates() override {
    if (run_.steps == 0) throw InputError("mixture has a density only after a prediction");
    condition();
    return estimates_;
  }

  Snapshot snapshot() override { return std::pair{run_, predictor_->memory()}; }

  void restore(const Snapshot& snapshot) override {
    const auto& [run, memory] = std::any_cast<const std::pair<Run, Predictor::Memory>&>(snapshot);
    restart(run.sequences);
    run_ = run;
    predictor_->recall(memory);
    uploaded_ = false;
  }

  std::vector<double> log_density(std::span<const double> points) override {
    if (!uploaded_) upload_observations();
    std::vector<double> values = head_.log_densities(points);
    condition();
    if (!head_.takes_observations()) add_likelihoods(points, values);
    const std::size_t count = values.size() / run_.sequences.count;
    for (std::size_t at = 0; at < values.size(); ++at) values[at] -= log_constants_[at / count];
    return values;
  }

  std::vector<double> sample(Index count) override {
    condition();
    std::vector<double> draws;
    for (Index member = 0; member < run_.sequences.count; ++member) {
      dense_update(member);
      append(draws, dense_.sample(count, stream(Purpose::kPosteriorSample, member)));
    }
    return draws;
  }

  std::unique_ptr<Smoother> make_smoother(const Smoothing& wanted) override {
    smoothing_ = wanted;
    const auto take_row = [this] {
      note_for_smoother();
      return MixtureRow{std::exchange(unrecorded_, {}), run_.observations, run_.time,
                        run_.paths.front()};
    };
    return make_mixture_smoother(backend_, model_, *this, take_row, wanted);
  }

 private:
  /// Where a batch stands, beside the network's memory.
  struct Run {
    SequenceRange sequences;
    std::vector<InputPath> paths;      ///< One serves all members, unless rows bring inputs.
    std::vector<double> log_evidence;  ///< The evidence before the latest update.
    std::vector<ResidualWatch> residuals;
    std::vector<double> observations;  ///< They are NaN until the update.
    Index steps = 0;
    double time = 0;
    bool updated = false;
    bool watched = false;  ///< The watch on the residuals has seen the update.
  };

  /// Counts the arrays of the network, and the band matrices of the update.
  Index bytes_per_sequence() const {
    const MixtureShape& shape = architecture_.shape;
    const Index rows = std::ssize(architecture_.blocks) * (2 * architecture_.reach + 5) + 3;
    const Index members = own_.members;
    const Index guide =
        members > 0 ? (shape.band + 4) * (members + shape.band) * shape.states() : 0;
    return 4 * (rows * architecture_.width() + shape.head_rows()) * shape.cells + 4 * guide +
           8 * Index{shape.components} * shape.states() * (2 * shape.band + 6);
  }

  void note_for_smoother() {
    if (!uploaded_) upload_observations();
    unrecorded_.push_back(predictor_->for_smoother());
  }

  /// Adds log L for sensors that the banded update does not take.
  void add_likelihoods(std::span<const double> points, std::vector<double>& values) {
    const Index d = problem_.states();
    const Index count = std::ssize(values) / run_.sequences.count;
    Buffer<float> states(backend_, d * count);
    Buffer<float> spare(backend_, problem_.observed() * count);
    Buffer<float> energies(backend_, count);
    auto value = values.begin();
    for (Index member = 0; member < run_.sequences.count; ++member) {
      const auto own = points.subspan(member * count * d, count * d);
      states.upload(transpose_as<float>(own, count));
      energies.zero();
      const double constant = likelihood_.add_energies(
          present(member), model_of(member),
          {{count, states.data()}, own.first(d), spare.data(), energies.data()});
      for (const float energy : energies.download()) *value++ -= energy + constant;
    }
  }

  double grid_time(Index step) const {
    return run_.paths.front().start() + static_cast<double>(problem_.time.starts_observed
                                                                ? std::max<Index>(step - 1, 0)
                                                                : step) *
                                            problem_.time.step;
  }

  LocalModel model_of(Index member) const {
    return {problem_, run_.paths[member % std::ssize(run_.paths)].at(run_.time)};
  }

  /// Times of the grid may be left out; they count as missing observations.
  Index step_at(double time) const {
    const TimeGrid& grid = problem_.time;
    if (run_.steps > 0 && time == run_.time) refuse_repeated_time(problem_, time);
    const double steps =
        (time - run_.paths.front().start()) / grid.step + (grid.starts_observed ? 1 : 0);
    const double ahead = std::round(steps) - static_cast<double>(run_.steps);
    if (!(std::abs(steps - std::round(steps)) <= kGridTolerance) || ahead < 1) {
      throw InputError(fmt::format(
          "{} = {} is off the grid that the filter was trained on, which goes on from {} in steps "
          "of {}; a trained filter cannot take other times, but {}",
          grid.column, time,
          problem_.time.starts_observed ? grid_time(run_.steps + 1)
                                        : grid.time(static_cast<int>(run_.steps + 1)),
          grid.step, kOtherMethods));
    }
    if (ahead > kLongestGap) {
      throw InputError(
          fmt::format("the gap before {} = {} is {:g} steps, over the limit of {:g}; check "
                      "time.start and time.step",
                      grid.column, time, ahead, kLongestGap));
    }
    return run_.steps + static_cast<Index>(ahead);
  }

  /// Raises a doubt whose cause needs to be told only once, however many sequences it holds for.
  void doubt(SequenceRange members, const std::string& text) {
    for (Index member = members.first; member < members.first + members.count; ++member)
      pass_on({.member = member, .text = text, .general = true, .doubt = true});
  }
  SequenceRange everyone() const { return {0, run_.sequences.count}; }

  void check_missing(SequenceRange members) {
    if (own_.missing > 0) return;
    doubt(members,
          "observations are missing, but none were in training, which needs train.missing above "
          "zero for them");
  }

  void check_gap(Index step) {
    if (step > run_.steps + 1) {
      check_missing(everyone());
      if (!problem_.resets.empty()) {
        throw InputError(
            fmt::format("there is no row at {} = {}; mixture was trained with a reset after every "
                        "step, and {} take such a gap",
                        problem_.time.column, grid_time(run_.steps + 1), kOtherMethods));
      }
    }
    const bool settled = trained_times(config_) >= kSettledTimes && forcing_rows(problem_) == 0;
    if (step > trained_times(config_) && run_.steps <= trained_times(config_) && !settled) {
      doubt(
          everyone(),
          fmt::format(
              "the filter was trained on {} observations, and runs past them, for which it needs a "
              "larger {}",
              trained_times(config_),
              trained_times(config_) < problem_.time.count ? "train.horizon" : "time.count"));
    }
  }

  void upload_forcings() {
    std::vector<std::vector<float>> groups;
    for (const InputPath& path : run_.paths) {
      groups.push_back(forcings_across(problem_, model_.climatology.forcings, path,
                                       grid_time(run_.steps), grid_time(run_.steps + 1)));
      if (std::ranges::any_of(groups.back(),
                              [](float value) { return std::abs(value) > kFarDeviations; })) {
        doubt(run_.paths.size() == 1 ? everyone() : SequenceRange{std::ssize(groups) - 1, 1},
              "the time or the inputs are far outside what the filter was trained on, for which it "
              "needs an inputs.draw, an inputs.file or a time.count that covers them");
      }
    }
    std::vector<float> values;
    append_forcings(values, groups, architecture_.shape.cells, run_.sequences.count);
    predictor_->forcings().upload(values);
  }

  /// The head of each time comes from the observations of the time before.
  void advance() {
    const bool first = run_.steps == 0;
    if (!first && !uploaded_) upload_observations();
    for (Index member = 0; run_.updated && member < run_.sequences.count; ++member)
      run_.log_evidence[member] = *estimates_[member].log_evidence;
    if (forcing_rows(problem_) > 0) upload_forcings();
    predictor_->advance(first);
    ++run_.steps;
    run_.observations.assign(run_.sequences.count * problem_.observed(),
                             std::numeric_limits<double>::quiet_NaN());
    run_.updated = run_.watched = uploaded_ = false;
  }

  /// Hands the back end the observations of the run, which may all be missing.
  void upload_observations() {
    Buffer<float>& uploaded = predictor_->observations();
    uploaded.upload(transpose_as<float>(run_.observations, run_.sequences.count));
    head_.set(run_.sequences.count, predictor_->heads(), uploaded.data());
    uploaded_ = true;
    conditioned_ = false;
  }

  void condition() {
    if (!uploaded_) upload_observations();
    if (conditioned_) return;
    log_constants_.clear();
    estimates_.clear();
    const auto is_number = [](double value) { return !std::isnan(value); };
    for (Index member = 0; member < run_.sequences.count; ++member) {
      Estimate& estimate = estimates_.emplace_back(
          head_.takes_observations() ? head_.estimate(member) : dense_update(member));
      const double log_constant = log_constants_.emplace_back(*estimate.log_evidence);
      check_normalized(member, estimate, log_constant, problem_, run_.time);
      if (auto warning = collapse_of(member, estimate, config_)) pass_on(std::move(*warning));
      const bool observed = std::ranges::any_of(observations_of(member), is_number);
      estimate.log_evidence = run_.log_evidence[member] + (observed ? log_constant : 0);
    }
    conditioned_ = true;
    if (run_.updated && !std::exchange(run_.watched, true) && own_.members > 0) watch_residuals();
  }

  void watch_residuals() {
    for (Index member = 0; member < run_.sequences.count; ++member) {
      if (!run_.residuals[member].add(model_of(member), estimates_[member].mean,
                                      observations_of(member)))
        continue;
      pass_on({.member = member,
               .text =
                   "the estimates have stayed further from the observations than their noise "
                   "explains: the filter has lost the state, or the model is not that of the data",
               .doubt = true});
    }
  }

  Estimate dense_update(Index member) {
    return dense_.run(head_.prediction(member), present(member), model_of(member),
                      stream(Purpose::kProposal, member));
  }

  std::span<const double> observations_of(Index member) const {
    return std::span(run_.observations).subspan(member * problem_.observed(), problem_.observed());
  }
  Present present(Index member) const { return Present(observations_of(member)); }

  Stream stream(Purpose purpose, Index member) const {
    return {config_.settings.seed.value, purpose,
            static_cast<std::uint32_t>(run_.sequences.first + member),
            static_cast<std::uint32_t>(run_.steps)};
  }

  Backend& backend_;
  const TrainedModel& model_;
  const Config& config_ = model_.config;
  const Problem& problem_ = config_.problem;
  const MixtureSettings& own_ = config_.own<MixtureSettings>();
  MixtureArchitecture architecture_ = mixture_architecture(config_);
  Buffer<float> parameters_{backend_, model_.networks.front()};
  MixtureHead head_{backend_, model_};
  std::optional<Predictor> predictor_;
  DenseUpdate dense_{backend_, config_};
  Likelihood likelihood_{backend_, problem_};

  Run run_;
  std::optional<Smoothing> smoothing_;
  std::vector<ForwardStep> unrecorded_;  ///< The steps since the smoother's last record.
  bool uploaded_ = false;
  bool conditioned_ = false;  ///< The estimates and constants match what was uploaded.
  std::vector<Estimate> estimates_;
  std::vector<double> log_constants_;
};

}  // namespace

std::unique_ptr<Filter> make_mixture_filter(Backend& backend, const TrainedModel& model) {
  return std::make_unique<MixtureFilter>(backend, model);
}

}  // namespace ddf
