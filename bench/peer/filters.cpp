// Filtering, without autograd.
#include <numbers>

#include "bench/peer/networks.hpp"
#include "bench/peer/sde.hpp"

namespace ddf::bench::peer {
namespace {

Array observations_of(const Sequence& sequence, Place place) {
  return to_array({{std::ssize(sequence.times), -1}, sequence.observations}, place);
}

/// `points` is [d][samples].
Estimate weighted_estimate(const Array& points, const Array& weights, const Array& log_evidence) {
  const Array mean = torch::mv(points, weights);
  const Array variance = torch::mv((points - mean.unsqueeze(1)).square_(), weights);
  return {to_doubles(mean), to_doubles(variance.sqrt()), log_evidence.item<double>(),
          1 / weights.dot(weights).item<double>()};
}

class NetworkFilter {
 public:
  NetworkFilter(const TrainedModel& model, const TensorFile& weights, Place place)
      : place_(place),
        normalizer_(model.config.settings.normalizer),
        sde_(model.config.problem, -1),
        states_(model.climatology.paths, model.config.problem.states(), place),
        signal_(model.climatology.signal, model.config.problem.states(), place),
        observations_(model.climatology.observations, model.config.problem.observed(), place) {
    for (std::size_t k = 0; k < model.networks.size(); ++k) {
      const std::string prefix = "interval." + std::to_string(k) + ".";
      networks_.push_back(make_frozen(arrays_under(weights, prefix, place), Form::kBatched));
    }
  }

  Estimate operator()(const Sequence& sequence) const {
    const torch::InferenceMode inference;
    const Array observed = observations_of(sequence, place_);
    const Array standardized = (observed - observations_.mean) / observations_.sd;
    Array log_evidence = observed.new_zeros({});
    Estimate estimate;
    for (Index k = 0; k < observed.size(0); ++k) {
      const auto [points, log_proposal] = propose(k + 1);
      const Array history = standardized.slice(0, 0, k).flip(0).unsqueeze(1);
      const Array predicted = -energies(k, points, history) - log_proposal;
      const Array updated = predicted - sde_.misfit(points, observed[k]);
      log_evidence += updated.logsumexp(0) - predicted.logsumexp(0);
      estimate = weighted_estimate(points.t(), updated.softmax(0), log_evidence);
    }
    return estimate;
  }

 private:
  /// Points [samples][d], and their log-density but for a constant.
  std::pair<Array, Array> propose(Index k) const {
    const Index count = normalizer_.samples;
    if (normalizer_.method == NormalizerMethod::kQuadrature) {
      const Array shares = (torch::arange(count, signal_.sd.options()) + 0.5) / count;
      const double length = *normalizer_.upper - *normalizer_.lower;
      return {(*normalizer_.lower + length * shares).unsqueeze(1), shares.new_zeros({})};
    }
    const Array z = torch::randn({count, signal_.sd.size(1)}, signal_.sd.options());
    return {torch::addcmul(signal_.mean[k], z, signal_.sd[k], std::sqrt(normalizer_.inflation)),
            -0.5 * z.square().sum(1)};
  }

  /// A CPU takes the points in pieces whose activations stay in its caches.
  Array energies(Index k, const Array& points, const Array& history) const {
    constexpr Index kPiece = 2000;
    std::vector<Array> pieces =
        states_.standardized(points, k + 1).split(place_.gpu ? points.size(0) : kPiece);
    for (Array& piece : pieces) piece = networks_[k]->apply(piece.unsqueeze(0), history).flatten();
    return torch::cat(pieces);
  }

  Place place_;
  const NormalizerSettings& normalizer_;
  Sde sde_;
  Scaling states_, signal_, observations_;
  std::vector<std::shared_ptr<Networks>> networks_;
};

/// States [d][count], from a prior of unit variance.
class Particles {
 public:
  Particles(const Config& config, Index count, Place place)
      : sde_(config.problem, 0),
        substeps_(config.settings.integration.stepping.substeps),
        step_(config.problem.time.step / substeps_),
        noise_(torch::empty({config.problem.states(), count}, device_of(place))),
        states_(torch::randn_like(noise_) +
                to_array({{-1, 1}, config.problem.prior.front().mean}, place)) {}

  void predict() {
    for (int n = 0; n < substeps_; ++n) {
      states_.add_(sde_.drift(states_), step_).add_(noise_.normal_(), std::sqrt(step_));
    }
  }

  Estimate weigh_and_resample(const Array& observed) {
    const Array log_weights = -sde_.misfit(states_, observed.unsqueeze(1));
    const Array weights = log_weights.softmax(0);
    Estimate estimate = weighted_estimate(states_, weights, log_weights.logsumexp(0));
    const Index count = weights.size(0);
    const auto options = weights.options().dtype(torch::kDouble);
    const Array positions = (torch::arange(count, options) + torch::rand({}, options)) / count;
    const Array ancestors = torch::searchsorted(weights.cumsum(0, torch::kDouble), positions);
    states_ = states_.index_select(1, ancestors.clamp_max(count - 1));
    return estimate;
  }

  Estimate shift_by_gain(const Array& observed) {
    const Array anomalies = states_ - states_.mean(1, true);
    const Array cross = anomalies.mm(sde_.observe(anomalies).t()) / (states_.size(1) - 1);
    const Array spread =
        sde_.observe(cross) + sde_.variance() * torch::eye(observed.size(0), observed.options());
    const Array expected = sde_.observe(states_);
    const Array noise = torch::randn(expected.sizes(), expected.options());
    const Array innovations = torch::add(observed.unsqueeze(1) - expected,
                                         noise - noise.mean(1, true), std::sqrt(sde_.variance()));
    states_.addmm_(torch::linalg_solve(spread, cross.t()).t(), innovations);
    const Array mean = states_.mean(1, true);
    return {to_doubles(mean), to_doubles((states_ - mean).square_().mean(1).sqrt())};
  }

 private:
  Sde sde_;
  int substeps_;
  double step_;
  Array noise_, states_;
};

}  // namespace

SequenceFilter make_deep_filter(const TrainedModel& model, const TensorFile& weights, Place place) {
  return NetworkFilter(model, weights, place);
}

SequenceFilter make_ensemble_filter(const Config& config, Place place) {
  return [&config, place](const Sequence& sequence) {
    const torch::InferenceMode inference;
    const Settings& settings = config.settings;
    const bool weighted = settings.method->name == "pf";
    Particles particles(config, settings.recipe.samples, place);
    Estimate estimate;
    for (const Array& observed : observations_of(sequence, place).unbind()) {
      particles.predict();
      estimate =
          weighted ? particles.weigh_and_resample(observed) : particles.shift_by_gain(observed);
    }
    return estimate;
  };
}

std::function<void()> make_paths(const Config& config, Index count, Place place) {
  return [particles = Particles(config, count, place)]() mutable { particles.predict(); };
}

}  // namespace ddf::bench::peer
