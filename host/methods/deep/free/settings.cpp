// The keys of a free network, and the rules that give their defaults.
#include "host/methods/deep/free/settings.hpp"

#include <algorithm>
#include <cmath>

#include "host/methods/deep/shared/training.hpp"
#include "host/settings/trained_keys.hpp"
#include "models/stepping/host_run.hpp"

namespace ddf {
namespace {

/// With one state, quadrature can normalise the density and small networks are enough.
void one_state_defaults(const Problem& problem, FreeSettings& own, TrainSettings& train) {
  const auto same = [](const Gaussian& a, const Gaussian& b) {
    return a.weight == b.weight && a.mean == b.mean && a.covariance(0, 0) == b.covariance(0, 0);
  };
  const bool additive = problem.traits().additive_noise;
  // Noise that grows with the state sends auxiliary paths far from where the density lies.
  if (!additive) own.paths = PathKind::kSignal;
  train.centred = !additive;
  train.substeps = own.splitting ? 12 : 8;
  if (own.splitting || own.scale == Scale::kDensity) {
    own.spread = 0.7;
  } else if (additive) {
    // Paths that start near their sequence's state spend the networks where its posterior lies,
    // unless the user has said where they start. A linear sensor leaves that simple enough for
    // small gradient networks, which are most of the cost.
    train.substeps = 14;
    if (!std::ranges::equal(problem.path_prior, problem.prior, same)) return;
    own.spread = 0.4;
    if (problem.traits().linear_sensors) own.gradient_width = 16;
    train.steps = 1500;
    train.rate = 7e-3;
  }
}

/// A linear drift leaves little error in long steps, and its energy is a quadratic form. That takes
/// width rather than depth as the states grow, and a wide network takes a lower rate.
void linear_defaults(int d, FreeSettings& own, Settings& settings) {
  const Ramp size(d, 10, 100);
  own.width = size.multiple_of(16, 96, 256);
  own.gradient_width = own.width / 2;
  own.depth = size.whole(3, 1);
  own.spread = 0.6;
  own.rounds = Ramp(d, 10, 20).whole(0, 5);
  settings.train.steps = 1500;
  settings.train.substeps = size.whole(4, 2);
  settings.train.rate = size(3e-3, 1.5e-3);
  settings.normalizer.method = NormalizerMethod::kEkf;
}

/// The more states a nonlinear model has, the fewer of its directions matter. Paths then start from
/// clouds that the flow itself has shaped, and Euler's scheme needs more steps for the widest.
void nonlinear_defaults(const Problem& problem, FreeSettings& own, Settings& settings) {
  const int d = problem.states();
  const Ramp size(d, 4, 10);
  own.width = size.multiple_of(16, 128, 192);
  own.gradient_width = static_cast<int>(round_up(own.width / 3, 16));
  own.spread = std::max(size(0.3, 0.35), 1.0 / d);
  own.lead = size.whole(0, 2);
  own.jitter = 0.02 * own.lead;
  own.rounds = size.whole(0, 3);
  // A ring forgets within a few observations, and learns faster from fewer. Of another model that
  // is not known: a pendulum's side shows only in its earliest ones.
  const ModelTraits& traits = problem.traits();
  const bool forgets = !traits.observed_sites.empty() && traits.coupled_states && d >= 4;
  if (!own.lstm) own.history = forgets ? 4 : 16;

  TrainSettings& train = settings.train;
  // The steps grow with what there is to learn, until their cost sets the limit.
  train.steps = std::min(1600 * d, std::max(60'000 / d, 600));
  train.first_factor = 2;
  train.substeps = size.whole(16, 24);
  train.groups = 128;
  train.rate = 5e-3;
  settings.normalizer.method =
      traits.gaussian_sensors() ? NormalizerMethod::kEnkf : NormalizerMethod::kGaussian;
}

/// With several states the paper's paths miss the posterior, and a normaliser for each training
/// sequence would cost too much. Importance sampling takes more points as the states grow.
void many_states_defaults(const Problem& problem, FreeSettings& own, Settings& settings) {
  own.paths = PathKind::kSignal;
  settings.train.centred = true;
  settings.normalizer.samples = Ramp(problem.states(), 10, 20).multiple_of(1024, 4096, 16'384);
  problem.traits().linear() ? linear_defaults(problem.states(), own, settings)
                            : nonlinear_defaults(problem, own, settings);
}

/// Deep splitting fits a network for each substep, so it takes fewer substeps and shorter fits.
/// Most steps go to the fit after an update, which has the most to learn.
void splitting_defaults(FreeSettings& own, TrainSettings& train) {
  own.paths = PathKind::kSignal;
  train.substeps /= 2;
  train.steps = std::min<Index>(800, train.steps / 2);
  train.first_factor = 5;
  train.update_factor = 3;
}

void free_defaults(const Problem& problem, FreeSettings& own, Settings& settings) {
  TrainSettings& train = settings.train;
  train.first_factor = 3;
  problem.states() == 1 ? one_state_defaults(problem, own, train)
                        : many_states_defaults(problem, own, settings);
  if (own.splitting) splitting_defaults(own, train);
  if (own.lstm) own.depth = std::max(own.depth - 1, 1);  // Its embedding is one more layer.
  shorten_fits_of_long_horizon(problem, train);
  // Euler's scheme is part of these methods, so a stiff model can only take more of its steps. Each
  // is a network or a fit, which bounds their number.
  train.substeps =
      static_cast<int>(std::clamp<double>(std::ceil(3 * stiffness(problem)), train.substeps, 256));
}

void read_encoder(Reader& reader, FreeSettings& own) {
  reader.read<bool>("network.encoder", own.lstm, {{"padded", false}, {"lstm", true}});
}

}  // namespace

void read_keys(Reader& reader, FreeSettings& own) {
  reader.read<PathKind>("train.paths", own.paths,
                        {{"auxiliary", PathKind::kAuxiliary}, {"signal", PathKind::kSignal}});
  reader.read("train.spread", own.spread, {0, 100});
  reader.read("train.lead", own.lead, {0, 100});
  reader.read("train.jitter", own.jitter, {0, 100});
  read_encoder(reader, own);
  reader.read("network.width", own.width, kWidths);
  reader.read("network.gradient_width", own.gradient_width, kWidths);
  reader.read("network.depth", own.depth, kDepths);
  reader.read("network.history", own.history, {0});
  reader.read("network.memory", own.memory, kWidths);
  reader.read("network.gradient_memory", own.gradient_memory, kWidths);
  reader.read("network.layers", own.layers, kDepths);
  reader.read("normalizer.train_samples", own.train_samples, kNormalizerSamples);
  reader.read("normalizer.rounds", own.rounds, {0, 100});
  reader.read("normalizer.members", own.members, {2, kMostSamples});
  reader.read("normalizer.substeps", own.filter_substeps, {1, 1e6});
}

void read_free(Reader& reader, const Problem& problem, FreeSettings own, Settings& settings) {
  static constexpr Learner kLearner{free_layouts, make_free_objective, make_free_filter};
  read_encoder(reader, own);  // Other defaults depend on it.
  free_defaults(problem, own, settings);
  read_keys(reader, own);
  read_shared_keys(reader, problem, settings);
  settings.learner = &kLearner;
  settings.own = own;
}

}  // namespace ddf
