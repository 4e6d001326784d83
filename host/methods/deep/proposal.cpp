#include "host/methods/deep/proposal.hpp"

#include <fmt/core.h>

#include <cmath>

#include "backend/gaussian_set.hpp"
#include "baselines/filters.hpp"
#include "baselines/gaussian/gaussian.hpp"
#include "core/base/layout.hpp"
#include "host/simulation/steps.hpp"
#include "models/domain.hpp"
#include "models/local.hpp"
#include "models/stepping/exact_transition.hpp"

namespace ddf {
namespace {

/// The midpoint rule.
class Quadrature final : public Proposal {
 public:
  Quadrature(Backend& backend, const NormalizerSettings& settings, const Climatology& climatology)
      : backend_(backend), settings_(settings), climatology_(climatology) {}

  void place(int k, Batch batch, const Stream& /*stream*/, float* points) override {
    // The networks have seen nothing beyond the simulated range, so the margin is small.
    const double margin = 0.1 * (climatology_.upper[k] - climatology_.lower[k]);
    const double lower = settings_.lower.value_or(climatology_.lower[k] - margin);
    const double upper = settings_.upper.value_or(climatology_.upper[k] + margin);
    if (!(lower < upper)) {
      throw InputError(
          fmt::format("the quadrature range from {} to {} is empty; set both "
                      "normalizer.lower and normalizer.upper",
                      lower, upper));
    }
    spacing_ = (upper - lower) / static_cast<double>(batch.group_size);
    std::vector<float> nodes(batch.group_size);
    for (Index i = 0; i < batch.group_size; ++i) {
      nodes[i] = static_cast<float>(lower + (static_cast<double>(i) + 0.5) * spacing_);
    }
    std::vector<float> all;
    for (Index group = 0; group < batch.groups; ++group) append(all, nodes);
    backend_.upload(points, all.data(), all.size() * sizeof(float));
  }

  double discount(Batch /*batch*/, const float* /*points*/, float* /*energies*/) override {
    return std::log(spacing_);
  }
  bool covers_prediction() const override { return true; }

 private:
  Backend& backend_;
  const NormalizerSettings& settings_;
  const Climatology& climatology_;
  double spacing_ = 1;
};

/// Importance sampling from Gaussians whose covariances are inflated.
class ImportanceSampler : public Proposal {
 public:
  ImportanceSampler(Backend& backend, const Config& config)
      : backend_(backend),
        inflation_(config.settings.normalizer.inflation),
        set_(backend),
        centres_(backend, 0) {}

  void place(int k, Batch batch, const Stream& stream, float* points) final {
    gaussians_ = choose(k);
    backend_.run(SampleGaussians{gaussians_, batch, {stream}, points});
  }

  double discount(Batch batch, const float* points, float* energies) final {
    backend_.run(GaussianEnergy{.gaussians = gaussians_,
                                .batch = batch,
                                .points = points,
                                .energies = energies,
                                .accumulate = true,
                                .factor = -1});
    return -std::log(static_cast<double>(batch.group_size));
  }

 protected:
  virtual Gaussians choose(int k) = 0;

  GaussianSet& inflated(Mixture parts) {
    for (Gaussian& part : parts) part.covariance = inflation_ * part.covariance;
    set_.assign(parts);
    return set_;
  }

  Gaussians around_each_mean(const Belief& belief) {
    centres_.reserve(std::ssize(belief.means.values()));
    centres_.upload(to_floats(belief.means.values()));
    const Gaussian centred{std::vector<double>(belief.means.rows()), belief.covariance};
    return inflated({centred}).mixture(centres_.data());
  }

 private:
  Backend& backend_;
  double inflation_;
  GaussianSet set_;
  Buffer<float> centres_;
  Gaussians gaussians_;
};

class GivenGaussians final : public ImportanceSampler {
 public:
  GivenGaussians(Backend& backend, const Config& config, Mixture gaussians)
      : ImportanceSampler(backend, config), gaussians_(std::move(gaussians)) {}

 private:
  Gaussians choose(int /*k*/) override { return inflated(gaussians_).one_per_group(); }

  Mixture gaussians_;
};

/// The signal's unconditional mean and variances, whatever was observed.
class WideGaussian final : public ImportanceSampler {
 public:
  WideGaussian(Backend& backend, const Config& config, const Climatology& climatology)
      : ImportanceSampler(backend, config),
        signal_(climatology.signal),
        d_(config.problem.states()) {}

  bool covers_prediction() const override { return true; }

 private:
  Gaussians choose(int k) override {
    const auto mean = std::span(signal_.mean).subspan(k * d_, d_);
    const Matrix sd = Matrix::diagonal(std::span(signal_.sd).subspan(k * d_, d_));
    return inflated({{{mean.begin(), mean.end()}, sd * sd}}).mixture();
  }

  const Spreads& signal_;
  Index d_;
};

/// The EKF of a linear model is the Kalman filter, and one covariance serves the whole batch.
class LinearGuide final : public ImportanceSampler {
 public:
  LinearGuide(Backend& backend, const Config& config)
      : ImportanceSampler(backend, config),
        problem_(config.problem),
        path_(problem_),
        transition_(problem_) {}

  void restart(SequenceRange sequences) override {
    const Gaussian prior = match_moments(problem_.prior);
    belief_ = {repeat_column(prior.mean, sequences.count), prior.covariance};
  }

  void observe(int k, std::span<const double> observations) override {
    apply(transition_.across(path_, problem_.time.time(k - 1), problem_.time.time(k)), belief_);
    const LocalModel model(problem_, path_.at(problem_.time.time(k)));
    const std::vector<double> origin(problem_.states());
    const Linearization sensor = model.linearize_observation(origin);
    const Index members = belief_.means.columns();
    const Matrix innovations = Matrix(members, problem_.observed(), observations).transposed() -
                               sensor.jacobian * belief_.means -
                               repeat_column(sensor.value.values(), members);
    if (!condition(belief_, sensor.jacobian, model.noise(origin), innovations)) {
      throw BlowUp("the covariance of the normaliser's Kalman filter is no longer finite");
    }
  }

 private:
  Gaussians choose(int /*k*/) override { return around_each_mean(belief_); }

  const Problem& problem_;
  InputPath path_;
  ExactTransition transition_;
  Belief belief_;
};

/// An EKF or a small EnKF for each sequence.
class FilterGuide final : public ImportanceSampler {
 public:
  FilterGuide(Backend& backend, const Config& config)
      : ImportanceSampler(backend, config),
        settings_(config.settings),
        setup_{config.problem,
               backend,
               {rough_stepping(config, settings_.normalizer.substeps, 0.5)},
               {~settings_.seed.value}} {
    TimeScheme& scheme = setup_.integration.stepping.scheme;
    if (settings_.normalizer.method == NormalizerMethod::kEkf && scheme == TimeScheme::kEuler)
      scheme = TimeScheme::kMidpoint;
  }

  void restart(SequenceRange sequences) override {
    filters_.resize(sequences.count);
    for (Index member = 0; member < sequences.count; ++member) {
      if (!filters_[member]) filters_[member] = make_guide();
      filters_[member]->restart({sequences.first + member});
    }
  }

  void observe(int k, std::span<const double> observations) override {
    const std::size_t m = setup_.problem.observed();
    const double time = setup_.problem.time.time(k);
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
                      setup_.problem.time.column, time));
    }
  }

 private:
  std::unique_ptr<ClassicalFilter> make_guide() const {
    if (settings_.normalizer.method == NormalizerMethod::kEkf)
      return make_extended_kalman_filter(setup_);
    return make_ensemble_kalman_filter(setup_, {.members = settings_.normalizer.members});
  }

  Gaussians choose(int /*k*/) override {
    Mixture parts;
    // An ensemble's proposal goes without Bessel's correction, as in the models of release 0.1.
    const auto members = static_cast<double>(settings_.normalizer.members);
    const double share =
        settings_.normalizer.method == NormalizerMethod::kEnkf ? 1 - 1 / members : 1;
    for (const auto& filter : filters_) {
      const Gaussian own = filter->moments(0);
      parts.push_back({own.mean, share * own.covariance});
    }
    return inflated(std::move(parts)).one_per_group();
  }

  const Settings& settings_;
  ClassicalSetup setup_;
  std::vector<std::unique_ptr<ClassicalFilter>> filters_;
};

}  // namespace

std::unique_ptr<Proposal> make_proposal(Backend& backend, const Config& config, Mixture gaussians) {
  return std::make_unique<GivenGaussians>(backend, config, std::move(gaussians));
}

std::unique_ptr<Proposal> make_proposal(Backend& backend, const Config& config,
                                        const Climatology& climatology) {
  const NormalizerSettings& settings = config.settings.normalizer;
  if (settings.method == NormalizerMethod::kQuadrature)
    return std::make_unique<Quadrature>(backend, settings, climatology);
  if (settings.method == NormalizerMethod::kGaussian)
    return std::make_unique<WideGaussian>(backend, config, climatology);
  const ModelTraits& traits = config.problem.traits();
  if (settings.method == NormalizerMethod::kEkf && traits.linear() && traits.periods.empty()) {
    return std::make_unique<LinearGuide>(backend, config);
  }
  return std::make_unique<FilterGuide>(backend, config);
}

}  // namespace ddf
