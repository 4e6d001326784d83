#include <fmt/core.h>

#include <algorithm>
#include <cmath>

#include "api/internals.hpp"
#include "core/base/layout.hpp"
#include "host/execution/follow.hpp"
#include "host/jobs/filter.hpp"
#include "host/jobs/forecast.hpp"
#include "host/jobs/smooth.hpp"
#include "host/methods/estimator.hpp"
#include "host/methods/relay_filter.hpp"
#include "host/report/data_report.hpp"
#include "host/training/model_file.hpp"
#include "models/domain.hpp"

namespace ddf::api {

class Filter::State {
 public:
  State(Estimator estimator, const Options& options)
      : estimator_(std::move(estimator)),
        listeners_(listeners_of(options)),
        device_(device_of(options)),
        backend_(device_.make_backend(device_.threads)),
        filter_(make_live_filter(*backend_, estimator_)) {
    filter_->restart({});
  }

  const Config& config() const { return estimator_.config(); }

  void restart() {
    progress_ = {progress_.sequence + 1};
    filter_->restart({progress_.sequence});
    broken_ = false;
  }

  /// Without observations it only predicts.
  Estimate step(double time, const std::vector<double>* observations,
                const std::vector<double>& inputs) {
    check_unbroken();
    check_row(problem(), time,
              observations != nullptr ? *observations : std::vector<double>(problem().observed()),
              inputs);
    if (progress_.time && time < *progress_.time) {
      throw InputError(fmt::format("{} = {} follows {}; times must increase", problem().time.column,
                                   time, *progress_.time));
    }
    if (!progress_.time) {
      const ddf::Sequence first{.times = {time}};
      if (const auto text = far_start_text(problem(), {&first, 1})) listeners_.warn(*text);
    }
    broken_ = true;
    if (!progress_.forecast || time > *progress_.time) filter_->predict(time, inputs);
    if (observations != nullptr) filter_->update(*observations);
    ddf::Estimate estimate = filter_->estimates().front();
    broken_ = false;
    progress_ = {progress_.sequence, time, observations == nullptr};
    pass_on_warnings();
    return published(std::move(estimate));
  }

  std::vector<double> covariance() {
    check_has_density();
    const Matrix full = filter_->moments(0).covariance;
    return full.values();
  }

  std::shared_ptr<const void> snapshot() {
    check_unbroken();
    return std::make_shared<Saved>(Saved{identity_, progress_, filter_->snapshot()});
  }

  void restore(const std::shared_ptr<const void>& data) {
    const auto* saved = static_cast<const Saved*>(data.get());
    if (saved == nullptr || saved->owner != identity_)
      throw InputError("the snapshot is not of this filter");
    filter_->restore(saved->filter);
    progress_ = saved->progress;
    broken_ = false;
  }

  std::vector<std::vector<Estimate>> run(const std::vector<Sequence>& sequences,
                                         const std::vector<double>& levels) const {
    return published(
        filter_sequences(device_, estimator_, taken_in(sequences, problem()), listeners_, levels));
  }

  SmoothedSequences smooth(const std::vector<Sequence>& sequences, const SmoothJob& job) const {
    return smooth_sequences(device_, estimator_, taken_in(sequences, problem()), job, listeners_);
  }

  void report(const std::vector<Sequence>& sequences, const std::filesystem::path& page,
              const Report& contents) const {
    report_on(page, device_, estimator_, taken_in(sequences, problem()),
              {contents.smooth, contents.steps, contents.levels}, listeners_);
  }

  std::vector<std::vector<Forecast>> forecast(const std::vector<Sequence>& sequences, int steps,
                                              const std::vector<double>& levels) const {
    std::vector<std::vector<Forecast>> all;
    for (auto& [rows, states, observations] : forecast_sequences(
             device_, estimator_, taken_in(sequences, problem()), steps, levels, listeners_)) {
      observations.resize(states.size());
      all.emplace_back();
      for (std::size_t k = 0; k < states.size(); ++k) {
        all.back().push_back({rows.times[k], published(std::move(states[k])),
                              published(std::move(observations[k]))});
      }
    }
    return all;
  }

  std::vector<double> density(const std::vector<Sequence>& sequences,
                              const std::vector<Point>& points) const {
    Points flat;
    for (const auto& [sequence, row, state] : points) {
      if (sequence >= sequences.size() || row >= sequences[sequence].times.size() ||
          std::ssize(state) != problem().states()) {
        throw InputError(
            fmt::format("point {} is at no row of the sequences, or has not {} coordinates",
                        flat.where.size(), problem().states()));
      }
      flat.where.push_back({sequence, row});
      append(flat.states, state);
    }
    return density_at_points(device_, estimator_, taken_in(sequences, problem()), flat, listeners_);
  }

  std::vector<double> log_density(const std::vector<double>& points) {
    check_has_density();
    if (points.size() % problem().states() != 0) {
      throw InputError(fmt::format("{} numbers are not whole points of {} states", points.size(),
                                   problem().states()));
    }
    if (!std::ranges::all_of(points, [](double x) { return std::abs(x) <= kLargestValue; })) {
      throw InputError(fmt::format("a point is NaN, or beyond the limit of {:g}", kLargestValue));
    }
    if (points.empty()) return {};
    std::vector<double> values = filter_->log_density(points);
    pass_on_warnings();
    if (std::ranges::any_of(values, [](double value) { return std::isnan(value); })) {
      throw Error("the density has no value at a point" + domain_suspects(problem()));
    }
    return values;
  }

  std::vector<double> sample(int count) {
    check_has_density();
    if (count < 1) throw InputError(fmt::format("cannot draw {} samples", count));
    std::vector<double> draws = filter_->sample(count);
    pass_on_warnings();
    return draws;
  }

 private:
  struct Progress {
    Index sequence = 0;
    std::optional<double> time;  ///< Of the latest step.
    bool forecast = false;       ///< That step had no update.
  };
  struct Saved {
    std::shared_ptr<int> owner;
    Progress progress;
    ddf::Snapshot filter;
  };

  const ddf::Problem& problem() const { return estimator_.problem(); }

  void check_unbroken() const {
    if (broken_) throw InputError("the filter's last update failed; restart it");
  }

  void check_has_density() const {
    check_unbroken();
    if (!progress_.time) throw InputError("the filter has no density before its first update");
  }

  void pass_on_warnings() {
    for (const Warning& warning : filter_->take_warnings()) {
      listeners_.warn(
          fmt::format("{} = {}: {}", problem().time.column, *progress_.time, warning.text));
    }
  }

  Estimator estimator_;
  Listeners listeners_;
  Device device_;
  std::unique_ptr<Backend> backend_;
  std::unique_ptr<ddf::Filter> filter_;
  std::shared_ptr<int> identity_ = std::make_shared<int>();
  Progress progress_;
  bool broken_ = false;
};

Filter::Filter(std::unique_ptr<State> state) : state_(std::move(state)) {}

Filter Access::filter_of(Estimator estimator, const Options& options) {
  return Filter(std::make_unique<Filter::State>(std::move(estimator), options));
}

Filter::Filter(const Problem& problem, const std::string& method, const Options& options)
    : Filter(Access::filter_of({method, config_for(problem, method)}, options)) {}

Filter Filter::load(const std::filesystem::path& model, const Options& options) {
  return load_with(model, {}, options);
}

Filter Filter::load_with(const std::filesystem::path& model,
                         const std::vector<std::string>& assignments, const Options& options) {
  return Access::filter_of(
      {model.string(), adjusted(load_model(model), parse_overrides(assignments))}, options);
}

Filter::Filter(Filter&& other) noexcept = default;
Filter& Filter::operator=(Filter&& other) noexcept = default;
Filter::~Filter() = default;

Problem Filter::problem() const { return Access::problem_of(state_->config().resolved); }

Estimate Filter::update(double time, const std::vector<double>& observations) {
  return state_->step(time, &observations, {});
}

Estimate Filter::update(double time, const std::vector<double>& observations,
                        const std::vector<double>& inputs) {
  return state_->step(time, &observations, inputs);
}

Estimate Filter::predict(double time, const std::vector<double>& inputs) {
  return state_->step(time, nullptr, inputs);
}

std::vector<double> Filter::covariance() { return state_->covariance(); }

Filter::Snapshot Filter::snapshot() {
  Snapshot result;
  result.data_ = state_->snapshot();
  return result;
}

void Filter::restore(const Snapshot& snapshot) { state_->restore(snapshot.data_); }

std::vector<std::vector<Estimate>> Filter::run(const std::vector<Sequence>& sequences) const {
  return state_->run(sequences, {});
}

std::vector<std::vector<Estimate>> Filter::run_with_quantiles(
    const std::vector<Sequence>& sequences, const std::vector<double>& levels) const {
  return state_->run(sequences, levels);
}

std::vector<std::vector<Forecast>> Filter::forecast(const std::vector<Sequence>& sequences,
                                                    int steps,
                                                    const std::vector<double>& levels) const {
  return state_->forecast(sequences, steps, levels);
}

std::vector<std::vector<Estimate>> Filter::smooth(const std::vector<Sequence>& sequences,
                                                  const std::vector<double>& levels) const {
  return published(state_->smooth(sequences, {levels}).estimates);
}

std::vector<std::vector<Trajectory>> Filter::trajectories(const std::vector<Sequence>& sequences,
                                                          int count) const {
  if (count < 1) throw InputError(fmt::format("cannot draw {} trajectories", count));
  std::vector<std::vector<Trajectory>> all;
  for (const std::vector<double>& draws : state_->smooth(sequences, {.draws = count}).draws) {
    all.emplace_back();
    for (const std::vector<double>& one : split_rows(draws, std::ssize(draws) / count))
      all.back().push_back(split_rows(one, state_->config().problem.states()));
  }
  return all;
}

void Filter::report(const std::vector<Sequence>& sequences, const std::filesystem::path& page,
                    const Report& contents) const {
  state_->report(sequences, page, contents);
}

std::vector<double> Filter::density(const std::vector<Sequence>& sequences,
                                    const std::vector<Point>& points) const {
  return state_->density(sequences, points);
}

std::vector<double> Filter::log_density(const std::vector<double>& points) {
  return state_->log_density(points);
}

std::vector<double> Filter::sample(int count) { return state_->sample(count); }

void Filter::restart() { state_->restart(); }

}  // namespace ddf::api
