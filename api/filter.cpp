#include <fmt/core.h>

#include <algorithm>
#include <cmath>

#include "api/internals.hpp"
#include "host/jobs/follow.hpp"
#include "host/methods/estimator.hpp"
#include "host/training/model_file.hpp"
#include "models/domain.hpp"

namespace ddf::api {

class Filter::State {
 public:
  State(Estimator estimator, const Options& options)
      : estimator_(std::move(estimator)),
        warn_(warnings_of(options)),
        device_(device_of(options)),
        backend_(device_.make_backend(device_.threads)),
        filter_(estimator_.make_filter(*backend_)) {
    filter_->restart({sequence_});
  }

  const Config& config() const { return estimator_.config(); }

  void restart() {
    filter_->restart({++sequence_});
    time_.reset();
    broken_ = false;
  }

  Estimate update(double time, const std::vector<double>& observations) {
    check_update(time, observations);
    broken_ = true;
    ddf::Estimate estimate = filter_->assimilate(time, observations).front();
    broken_ = false;
    time_ = time;
    pass_on_warnings();
    return {std::move(estimate.mean), std::move(estimate.sd), estimate.log_evidence, estimate.ess};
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
      throw Error("the density has no value at a point" + domain_suspects(problem().dynamics));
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
  const ddf::Problem& problem() const { return estimator_.problem(); }

  void check_unbroken() const {
    if (broken_) throw InputError("the filter's last update failed; restart it");
  }

  void check_has_density() const {
    check_unbroken();
    if (!time_) throw InputError("the filter has no density before its first update");
  }

  void check_update(double time, const std::vector<double>& observations) const {
    check_unbroken();
    const std::string& column = problem().time.column;
    if (!std::isfinite(time)) throw InputError(fmt::format("{} = {} is not a time", column, time));
    if (time_ && time <= *time_) {
      throw InputError(
          fmt::format("{} = {} follows {}; times must increase", column, time, *time_));
    }
    if (std::ssize(observations) != problem().observed()) {
      throw InputError(fmt::format("expected {} observations, not {}; a missing one is NaN",
                                   problem().observed(), observations.size()));
    }
    if (std::ranges::any_of(observations, [](double y) { return std::abs(y) > kLargestValue; })) {
      throw InputError(fmt::format("an observation at {} = {} is beyond the limit of {:g}", column,
                                   time, kLargestValue));
    }
  }

  void pass_on_warnings() {
    for (const Warning& warning : filter_->take_warnings()) {
      warn_(fmt::format("{} = {}: {}", problem().time.column, *time_, warning.text));
    }
  }

  Estimator estimator_;
  Warn warn_;
  Device device_;
  std::unique_ptr<Backend> backend_;
  std::unique_ptr<ddf::Filter> filter_;
  Index sequence_ = 0;
  std::optional<double> time_;  ///< Of the latest update.
  bool broken_ = false;
};

Filter::Filter(std::unique_ptr<State> state) : state_(std::move(state)) {}

Filter::Filter(const Problem& problem, const std::string& method, const Options& options)
    : Filter(std::make_unique<State>(Estimator(method, config_for(problem, method)), options)) {}

Filter Filter::load(const std::filesystem::path& model, const Options& options) {
  return load_with(model, {}, options);
}

Filter Filter::load_with(const std::filesystem::path& model,
                         const std::vector<std::string>& assignments, const Options& options) {
  Estimator estimator(model.string(), adjusted(load_model(model), parse_overrides(assignments)));
  return Filter(std::make_unique<State>(std::move(estimator), options));
}

Filter::Filter(Filter&& other) noexcept = default;
Filter& Filter::operator=(Filter&& other) noexcept = default;
Filter::~Filter() = default;

Problem Filter::problem() const { return Access::problem_of(state_->config().resolved); }

Estimate Filter::update(double time, const std::vector<double>& observations) {
  return state_->update(time, observations);
}

std::vector<double> Filter::log_density(const std::vector<double>& points) {
  return state_->log_density(points);
}

std::vector<double> Filter::sample(int count) { return state_->sample(count); }

void Filter::restart() { state_->restart(); }

}  // namespace ddf::api
