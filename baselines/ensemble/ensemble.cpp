#include "baselines/ensemble/ensemble.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <any>
#include <cmath>

#include "baselines/gaussian/gaussian.hpp"
#include "core/algebra/vectors.hpp"
#include "core/base/layout.hpp"

namespace ddf {
namespace {

/// Keeps the draws of one call within those that a stream has for a sample.
constexpr int kSubstepsPerCall = 4096;

/// The largest ratio of a state to its deviation that needs no origin. A float has 24 bits, of
/// which the rounding of many steps and the estimate itself need 16.
constexpr double kLargestPlainRatio = 256;
/// Beyond this ratio of a float to its deviation, rounding is over a hundredth of the deviation.
constexpr double kUnresolvedRatio = 2e5;

bool is_large(std::span<const double> mean, std::span<const double> sd) {
  return !std::ranges::equal(mean, sd, [](double size, double spread) {
    return !(std::abs(size) > kLargestPlainRatio * spread);
  });
}

using SavedEnsemble = std::pair<std::vector<float>, std::vector<double>>;  // states and origin

class FreeEnsemble final : public EnsembleFilter {
 public:
  FreeEnsemble(const ClassicalSetup& setup, Matrix states)
      : EnsembleFilter(setup, states.rows()), first_(std::move(states)) {}

 private:
  void start() override {
    EnsembleFilter::start();
    settle();
    assign(first_);
  }

  void begin_analysis(const Present& /*ignored*/) override {}
  double end_analysis(const Present& /*ignored*/) override { return 0; }

  Matrix first_;
};

}  // namespace

std::unique_ptr<Filter> make_free_ensemble(const ClassicalSetup& setup, Matrix states) {
  return std::make_unique<FreeEnsemble>(setup, std::move(states));
}

EnsembleFilter::EnsembleFilter(const ClassicalSetup& setup, Index size)
    : ClassicalFilter(setup),
      backend_(setup.backend),
      size_(size),
      states_(backend_, std::max(problem().states(), problem().observed()) * size),
      spare_(backend_, states_.size()),
      prior_(backend_),
      runner_(backend_, setup.problem),
      statistics_(backend_),
      plain_(backend_),
      weighted_(backend_) {
  Mixture prior = setup.problem.prior;
  const Gaussian whole = match_moments(prior);
  if (is_large(whole.mean, square_roots(whole.covariance.diagonal_entries())))
    origin_ = first_origin_ = whole.mean;
  for (Gaussian& part : prior) part.mean = from_origin(part.mean, -1);
  prior_.assign_exact(prior);
}

std::vector<double> EnsembleFilter::from_origin(std::vector<double> values, double sign) const {
  for (std::size_t k = 0; !origin_.empty() && k < values.size(); ++k)
    values[k] += sign * origin_[k % origin_.size()];
  return values;
}

void EnsembleFilter::changed() {
  summary_.reset();
  density_.reset();
  has_plain_ = has_weighted_ = false;
}

void EnsembleFilter::forget_pending() {
  changed();
  unchecked_.reset();
  analysed_.reset();
  lineage_ = {};
  runner_.skip_domain_check();
}

void EnsembleFilter::start() {
  origin_ = first_origin_;
  backend_.run(SampleGaussians{
      prior_.mixture(), batch(), {next_stream(Purpose::kEnsemblePrior)}, states_.data()});
  forget_pending();
  request_estimate();
}

void EnsembleFilter::reset() {
  Estimate known = summary();
  for (const int i : problem().resets) {
    backend_.zero(states_.data() + i * size_, size_ * sizeof(float));
    if (!origin_.empty()) origin_[i] = 0;
    known.mean[i] = known.sd[i] = 0;
  }
  changed();
  summary_ = std::move(known);
}

Snapshot EnsembleFilter::save() {
  return SavedEnsemble{states_.download(0, problem().states() * size_), origin_};
}

void EnsembleFilter::load(const Snapshot& saved) {
  const auto& [values, origin] = std::any_cast<const SavedEnsemble&>(saved);
  states_.upload(values);
  origin_ = origin;
  forget_pending();
}

// A state that is small now may still be carried far away within this one gap.
bool EnsembleFilter::needs_origin(const Estimate& density, double from) const {
  if (is_large(density.mean, density.sd)) return true;
  const LocalModel local(problem(), path().at(from));
  const double duration = problem().traits().is_map ? 1 : now() - from;
  std::vector<double> reach = problem().formulas->drift(local.context(), density.mean);
  std::vector<double> spread = local.diffusivities(density.mean);
  for (std::size_t i = 0; i < reach.size(); ++i) {
    spread[i] = std::sqrt(spread[i] * duration + std::pow(density.sd[i], 2));
    reach[i] = spread[i] > 0 ? reach[i] * duration / 16 : 0;
  }
  return is_large(reach, spread);
}

// `centre` moves without noise, and becomes the origin.
void EnsembleFilter::move(const Transition& steps, const Subinterval& subinterval,
                          std::vector<double>* centre) {
  std::vector<double> new_origin;
  if (centre != nullptr) {
    new_origin = *centre;
    steps.advance(path(), subinterval, new_origin, {.clamp = integration().clamp});
    if (all_finite(new_origin)) *centre = new_origin;
    new_origin = *centre;
  }
  runner_.propagate(
      {steps, {&path(), 1}, next_stream(Purpose::kEnsembleNoise), 0, integration().clamp, true},
      subinterval, cloud(), new_origin);
  origin_ = std::move(new_origin);
}

void EnsembleFilter::move_along(const Transition& steps, const Subinterval& subinterval,
                                std::vector<double>* centre) {
  for (int done = 0; done < subinterval.count; done += kSubstepsPerCall) {
    move(steps,
         {subinterval.time(done), subinterval.step,
          std::min(kSubstepsPerCall, subinterval.count - done), subinterval.constants},
         centre);
  }
}

void EnsembleFilter::forecast(double from) {
  const Phase phase(backend_, "predict");
  Estimate before = summary();
  const Transition steps = transition(from, before);
  std::vector<Subinterval> subintervals = steps.across(path(), from, now(), before.mean);
  std::vector<double>* centre = needs_origin(before, from) ? &before.mean : nullptr;
  prepare(steps, subintervals, from);
  const bool splits = tracking_ == Tracking::kLastSubstep && subintervals.back().count > 0;
  if (splits) --subintervals.back().count;
  for (const Subinterval& subinterval : subintervals) move_along(steps, subinterval, centre);
  if (splits) {
    Subinterval last = subintervals.back();
    last.start = last.time(std::exchange(last.count, 1));
    lineage_.last = {steps, path(), last, points()};
    move(steps, last, centre);
  }
  if (tracking_ == Tracking::kForecast) lineage_.forecast = points();
  changed();
  pending_mean();
  unchecked_ = subintervals.back();
}

const double* EnsembleFilter::pending_mean() {
  if (!std::exchange(has_plain_, true)) plain_.request(batch(), states());
  return plain_.means();
}

void EnsembleFilter::check_forecast() {
  if (!unchecked_) return;
  const Subinterval subinterval = *std::exchange(unchecked_, {});
  const auto [means, variances] = plain_.get();
  if (!all_finite(variances)) {
    runner_.check_domain_now();
    blow_up("a member of the ensemble is no longer finite");
  }
  runner_.skip_domain_check();
  unweighted_forecast_ = {from_origin(means), square_roots(variances)};
  check_stability(subinterval, unweighted_forecast_.mean, unweighted_forecast_.sd);
}

std::vector<double> EnsembleFilter::central_state() {
  if (summary_) return summary_->mean;
  pending_mean();
  return from_origin(plain_.get().means);
}

double EnsembleFilter::analyse(const Present& present) {
  if (runner_.is_unchecked()) check_forecast();
  begin_analysis(present);
  changed();
  analysed_ = present;
  return 0;
}

void EnsembleFilter::check_predictions(const Present& present, std::vector<double> targets,
                                       const MeanAndVariance& predictions,
                                       std::span<const double> noise) {
  std::vector<double> variances = present.entries_of(noise);
  for (std::size_t k = 0; k < targets.size(); ++k) {
    targets[k] -= predictions.means[present.indices[k]];
    variances[k] += predictions.variances[present.indices[k]];
  }
  check_innovations(present, targets, variances);
}

void EnsembleFilter::request_estimate() {
  if (!summary_ && !std::exchange(has_weighted_, true))
    weighted_.request(batch(), states(), weighted().weights);
}

double EnsembleFilter::finish() {
  check_forecast();
  has_plain_ = false;
  if (has_weighted_) summary();
  return analysed_ ? end_analysis(*std::exchange(analysed_, {})) : 0;
}

const Estimate& EnsembleFilter::summary() {
  if (summary_) return *summary_;
  request_estimate();
  has_weighted_ = false;
  auto [means, variances] = weighted_.get();
  return summary_.emplace(
      Estimate{from_origin(std::move(means)), square_roots(std::move(variances))});
}

std::optional<int> EnsembleFilter::unresolved_state() {
  const Estimate& density = summary();
  for (int i = 0; i < problem().states(); ++i) {
    const double offset = density.mean[i] - (origin_.empty() ? 0 : origin_[i]);
    if (density.sd[i] > 0 && std::abs(offset) > kUnresolvedRatio * density.sd[i]) return i;
  }
  return std::nullopt;
}

Estimate EnsembleFilter::estimate() {
  if (const std::optional<int> state = unresolved_state()) {
    warn(0, fmt::format("{} has narrowed or moved further in one row than the ensemble's floats "
                        "resolve; narrow its prior, or use auto",
                        problem().state_names[*state]));
  }
  return summary();
}

Gaussian EnsembleFilter::moments(Index /*member*/) {
  settle();
  const float* weights = weighted().weights;
  const std::vector<double> mean = statistics_.moments(batch(), states(), weights).means;
  return {from_origin(mean), statistics_.covariance(size_, states(), mean, weights)};
}

Matrix EnsembleFilter::points() const {
  const int d = problem().states();
  return {size_, d, from_origin(transpose_as<double>(states_.download(0, d * size_), d))};
}

void EnsembleFilter::assign(const Matrix& points) {
  const Estimate density = estimate_of({points});
  origin_ = is_large(density.mean, density.sd) ? density.mean : std::vector<double>();
  states_.upload(transpose_as<float>(from_origin(points.values(), -1), size_));
  changed();
}

std::vector<Particles> EnsembleFilter::particles() {
  settle();
  std::vector<float> weights(weighted().weights == nullptr ? 0 : size_);
  if (!weights.empty())
    backend_.download(weights.data(), weighted().weights, size_ * sizeof(float));
  return {{points(), {weights.begin(), weights.end()}}};
}

const KernelDensity& EnsembleFilter::kernel_density() {
  if (!density_) {
    density_.emplace(backend_, weighted(), spare_.data());
    if (density_->regularised()) {
      warn(0, "the sample spans too few dimensions, so its kernel density is regularised");
    }
  }
  return *density_;
}

std::vector<double> EnsembleFilter::log_density(std::span<const double> points) {
  settle();
  const Phase phase(backend_, "kernel density");
  return kernel_density().log_density(from_origin({points.begin(), points.end()}, -1));
}

// A draw from the kernel density: a member by its weight, plus its kernel's noise.
std::vector<double> EnsembleFilter::sample(Index count) {
  settle();
  const int d = problem().states();
  const float* weights = weighted().weights;
  const Buffer<float> equal(backend_, std::vector<float>(weights == nullptr ? size_ : 0, 1));
  Buffer<float> members(backend_, d * count);
  Stream stream = side_stream();
  statistics_.resample({.samples = size_,
                        .weights = weights == nullptr ? equal.data() : weights,
                        .scheme = Resampling::kMultinomial,
                        .stream = stream,
                        .count = count},
                       states(), size_, members.data());
  ++stream.step;
  Matrix draws = kernel_density().bandwidth().factor() * standard_normals(stream, d, count);
  std::ranges::transform(draws.values(), members.download(), draws.values().begin(), std::plus{});
  return from_origin(transpose_as<double>(draws.values(), d));
}

}  // namespace ddf
