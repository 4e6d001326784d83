// The public Filter: one sequence step by step, or whole sequences through the jobs.
#include <fmt/core.h>

#include <algorithm>
#include <cmath>

#include "api/internals.hpp"
#include "core/base/layout.hpp"
#include "host/methods/relay_filter.hpp"
#include "host/training/model_file.hpp"
#include "models/domain.hpp"

namespace ddf::api {

struct Filter::State {
  struct Position {
    Index sequence = 0;
    std::optional<double> time;  ///< The time of the latest step.
    bool is_forecast = false;    ///< Whether that step had no update.
  };

  /// What a Filter::Snapshot holds.
  struct Saved {
    std::shared_ptr<int> owner;
    Position position;
    ddf::Snapshot filter;
  };

  Estimator estimator;
  Listeners listeners;
  Device device;
  std::unique_ptr<Backend> backend = device.make_backend(device.threads);
  std::unique_ptr<ddf::Filter> filter = make_live_filter(*backend, estimator);
  std::shared_ptr<int> identity = std::make_shared<int>();  ///< Marks this filter's snapshots.
  Position position;
  bool broken = false;  ///< Whether the latest step failed halfway.

  State(Estimator chosen, const Options& options)
      : estimator(std::move(chosen)), listeners(listeners_of(options)), device(device_of(options)) {
    filter->restart({});
  }

  const ddf::Problem& problem() const { return estimator.problem(); }

  /// Predicts, and then updates unless `observations` is null.
  Estimate step(double time, const std::vector<double>* observations,
                const std::vector<double>& inputs) {
    check_unbroken();
    check_row(problem(), time,
              observations != nullptr ? *observations : std::vector<double>(problem().observed()),
              inputs);
    if (position.time && time < *position.time) {
      throw InputError(fmt::format("{} = {} follows {}; times must increase", problem().time.column,
                                   time, *position.time));
    }
    if (!position.time) {
      const ddf::Sequence first{.times = {time}};
      if (const auto text = far_start_text(problem(), {&first, 1})) listeners.warn(*text);
    }
    broken = true;
    if (!position.is_forecast || time > *position.time) filter->predict(time, inputs);
    if (observations != nullptr) filter->update(*observations);
    ddf::Estimate estimate = filter->estimates().front();
    broken = false;
    position = {position.sequence, time, observations == nullptr};
    pass_on_warnings();
    return published(std::move(estimate));
  }

  /// Runs a job on whole sequences.
  Findings run(const std::vector<Sequence>& sequences, const DataJob& job) const {
    return run_on_data(device, estimator, taken_in(sequences, problem()), job, listeners);
  }

  void check_unbroken() const {
    if (broken) throw InputError("the filter's last update failed; restart it");
  }

  void check_has_density() const {
    check_unbroken();
    if (!position.time) throw InputError("the filter has no density before its first update");
  }

  void pass_on_warnings() const {
    for (const Warning& warning : filter->take_warnings())
      listeners.warn(
          fmt::format("{} = {}: {}", problem().time.column, *position.time, warning.text));
  }
};

Filter::Filter(std::unique_ptr<State> state) : state_(std::move(state)) {}

Filter Access::filter_of(Estimator estimator, const Options& options) {
  return Filter(std::make_unique<Filter::State>(std::move(estimator), options));
}

Filter::Filter(const Problem& problem, const std::string& method, const Options& options)
    : Filter(Access::filter_of({method, Access::data(problem).config_for(method)}, options)) {}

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

Problem Filter::problem() const {
  return Access::problem_of(StatedProblem(state_->estimator.config().resolved));
}

Estimate Filter::update(double time, const std::vector<double>& observations,
                        const std::vector<double>& inputs) {
  return state_->step(time, &observations, inputs);
}

Estimate Filter::predict(double time, const std::vector<double>& inputs) {
  return state_->step(time, nullptr, inputs);
}

std::vector<double> Filter::covariance() {
  state_->check_has_density();
  const Matrix full = state_->filter->moments(0).covariance;
  return full.values();
}

std::vector<double> Filter::log_density(const std::vector<double>& points) {
  state_->check_has_density();
  const int d = state_->problem().states();
  if (points.size() % d != 0)
    throw InputError(fmt::format("{} numbers are not whole points of {} states", points.size(), d));
  if (!std::ranges::all_of(points, [](double x) { return std::abs(x) <= kLargestValue; }))
    throw InputError(fmt::format("a point is NaN, or beyond the limit of {:g}", kLargestValue));
  if (points.empty()) return {};
  std::vector<double> values = state_->filter->log_density(points);
  state_->pass_on_warnings();
  if (std::ranges::any_of(values, [](double value) { return std::isnan(value); }))
    throw Error("the density has no value at a point" + domain_suspects(state_->problem()));
  return values;
}

std::vector<double> Filter::sample(int count) {
  state_->check_has_density();
  if (count < 1) throw InputError(fmt::format("cannot draw {} samples", count));
  std::vector<double> draws = state_->filter->sample(count);
  state_->pass_on_warnings();
  return draws;
}

Filter::Snapshot Filter::snapshot() {
  state_->check_unbroken();
  Snapshot result;
  result.data_ = std::make_shared<State::Saved>(
      State::Saved{state_->identity, state_->position, state_->filter->snapshot()});
  return result;
}

void Filter::restore(const Snapshot& snapshot) {
  const auto* saved = static_cast<const State::Saved*>(snapshot.data_.get());
  if (saved == nullptr || saved->owner != state_->identity)
    throw InputError("the snapshot is not of this filter");
  state_->filter->restore(saved->filter);
  state_->position = saved->position;
  state_->broken = false;
}

void Filter::restart() {
  state_->position = {state_->position.sequence + 1};
  state_->filter->restart({state_->position.sequence});
  state_->broken = false;
}

std::vector<std::vector<Estimate>> Filter::run(const std::vector<Sequence>& sequences) const {
  return run_with_quantiles(sequences, {});
}

std::vector<std::vector<Estimate>> Filter::run_with_quantiles(
    const std::vector<Sequence>& sequences, const std::vector<double>& levels) const {
  return published(state_->run(sequences, {levels}).examination.estimates);
}

std::vector<std::vector<Forecast>> Filter::forecast(const std::vector<Sequence>& sequences,
                                                    int steps,
                                                    const std::vector<double>& levels) const {
  if (steps < 1) throw InputError(fmt::format("cannot forecast {} steps", steps));
  std::vector<std::vector<Forecast>> all;
  for (auto& [rows, states, observations] :
       state_->run(sequences, {.levels = levels, .steps = steps}).forecasts) {
    observations.resize(states.size());
    all.emplace_back();
    for (std::size_t k = 0; k < states.size(); ++k) {
      all.back().push_back(
          {rows.times[k], published(std::move(states[k])), published(std::move(observations[k]))});
    }
  }
  return all;
}

std::vector<std::vector<Estimate>> Filter::smooth(const std::vector<Sequence>& sequences,
                                                  const std::vector<double>& levels) const {
  return published(state_->run(sequences, {.levels = levels, .smooth = true}).smoothed.estimates);
}

std::vector<std::vector<Trajectory>> Filter::trajectories(const std::vector<Sequence>& sequences,
                                                          int count) const {
  if (count < 1) throw InputError(fmt::format("cannot draw {} trajectories", count));
  std::vector<std::vector<Trajectory>> all;
  for (const auto& draws :
       state_->run(sequences, {.smooth = true, .draws = count}).smoothed.draws) {
    all.emplace_back();
    for (const std::vector<double>& one : split_rows(draws, std::ssize(draws) / count))
      all.back().push_back(split_rows(one, state_->problem().states()));
  }
  return all;
}

void Filter::report(const std::vector<Sequence>& sequences, const std::filesystem::path& page,
                    const Report& contents) const {
  state_->run(sequences,
              {contents.levels, contents.smooth, 0, contents.steps, page.empty() ? "-" : page});
}

std::vector<double> Filter::density(const std::vector<Sequence>& sequences,
                                    const std::vector<Point>& points) const {
  const ddf::Problem& own = state_->problem();
  Points flat;
  for (const auto& [sequence, row, state] : points) {
    if (sequence >= sequences.size() || row >= sequences[sequence].times.size() ||
        std::ssize(state) != own.states()) {
      throw InputError(
          fmt::format("point {} is at no row of the sequences, or has not {} coordinates",
                      flat.where.size(), own.states()));
    }
    flat.where.push_back({sequence, row});
    append(flat.states, state);
  }
  return density_at_points(state_->device, state_->estimator, taken_in(sequences, own), flat,
                           state_->listeners);
}

}  // namespace ddf::api
