#include "host/methods/deep/free/proposal.hpp"

#include <fmt/core.h>

#include "baselines/filters.hpp"
#include "core/base/layout.hpp"
#include "host/simulation/steps.hpp"
#include "models/domain.hpp"
#include "models/local.hpp"

namespace ddf {

Proposal::Proposal(Backend& backend, const Config& config, const Climatology& climatology)
    : config_(config),
      signal_(climatology.signal),
      method_(config.settings.normalizer.method),
      setup_{config.problem, backend, {}, {~config.settings.seed.value}} {
  const ModelTraits& traits = config.problem.traits();
  if (method_ == NormalizerMethod::kEkf && traits.linear() && traits.periods.empty()) {
    linear_.emplace(config.problem);
  } else if (!is_unconditional()) {
    Stepping& stepping = setup_.integration.stepping;
    stepping = rough_stepping(config, config.own<FreeSettings>().filter_substeps, 0.5);
    if (method_ == NormalizerMethod::kEkf && stepping.scheme == TimeScheme::kEuler)
      stepping.scheme = TimeScheme::kMidpoint;
  }
}

void Proposal::restart(SequenceRange sequences) {
  if (linear_) {
    const Gaussian prior = match_moments(config_.problem.prior);
    belief_ = {repeat_column(prior.mean, sequences.count), prior.covariance};
  }
  filters_.resize(linear_ || is_unconditional() ? 0 : sequences.count);
  for (Index member = 0; member < std::ssize(filters_); ++member) {
    if (!filters_[member]) {
      filters_[member] = method_ == NormalizerMethod::kEkf
                             ? make_extended_kalman_filter(setup_)
                             : make_ensemble_kalman_filter(
                                   setup_, {.members = config_.own<FreeSettings>().members});
    }
    filters_[member]->restart({sequences.first + member});
  }
}

void Proposal::observe_together(int k, std::span<const double> observations) {
  const Problem& problem = config_.problem;
  const InputPath path(problem);
  apply(linear_->across(path, problem.time.time(k - 1), problem.time.time(k)), belief_);
  const LocalModel model(problem, path.at(problem.time.time(k)));
  const std::vector<double> origin(problem.states());
  const Linearization sensor = model.linearize_observation(origin);
  const Index members = belief_.means.columns();
  const Matrix innovations = Matrix(members, problem.observed(), observations).transposed() -
                             sensor.jacobian * belief_.means -
                             repeat_column(sensor.value.values(), members);
  if (!condition(belief_, sensor.jacobian, model.noise(origin), innovations))
    throw BlowUp("the covariance of the normaliser's Kalman filter is no longer finite");
}

void Proposal::observe(int k, std::span<const double> observations) {
  refitted_.clear();
  if (linear_) observe_together(k, observations);
  const std::size_t m = config_.problem.observed();
  const double time = config_.problem.time.time(k);
  try {
    for (std::size_t member = 0; member < filters_.size(); ++member) {
      filters_[member]->assimilate(time, observations.subspan(member * m, m));
      filters_[member]->take_warnings();
    }
  } catch (const DomainError&) {
    throw;
  } catch (const BlowUp&) {
    throw BlowUp(
        fmt::format("the filter behind the normaliser's proposal blew up at {} = {}; raise "
                    "normalizer.substeps or choose another normalizer.method",
                    config_.problem.time.column, time));
  }
}

GaussianSet& Proposal::inflated(Mixture parts) {
  for (Gaussian& part : parts)
    part.covariance = config_.settings.normalizer.inflation * part.covariance;
  set_.assign(parts);
  return set_;
}

Gaussians Proposal::gaussians(int k) {
  const Index d = config_.problem.states();
  if (!refitted_.empty()) return inflated(refitted_).one_per_group();
  if (is_unconditional()) {
    const auto mean = std::span(signal_.mean).subspan(k * d, d);
    const Matrix sd = Matrix::diagonal(std::span(signal_.sd).subspan(k * d, d));
    return inflated({{{mean.begin(), mean.end()}, sd * sd}}).mixture();
  }
  if (linear_) {
    centres_.reserve(std::ssize(belief_.means.values()));
    centres_.upload(to_floats(belief_.means.values()));
    return inflated({{std::vector<double>(d), belief_.covariance}}).mixture(centres_.data());
  }
  Mixture parts;
  for (const auto& filter : filters_) parts.push_back(filter->moments(0));
  return inflated(std::move(parts)).one_per_group();
}

}  // namespace ddf
