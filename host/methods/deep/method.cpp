#include <algorithm>
#include <cmath>
#include "host/methods/chain/architecture.hpp"
#include "host/methods/chain/chain.hpp"
#include "host/methods/deep/architecture.hpp"
#include "host/methods/deep/filter.hpp"
#include "models/stepping/host_run.hpp"

namespace ddf {
namespace {

/// Of one state.
bool has_own_path_prior(const Problem& problem) {
  const auto same = [](const Gaussian& a, const Gaussian& b) {
    return a.weight == b.weight && a.mean == b.mean && a.covariance(0, 0) == b.covariance(0, 0);
  };
  return !std::ranges::equal(problem.path_prior, problem.prior, same);
}

/// Paths that start near their sequence's state spend the networks where its posterior lies. A
/// linear sensor leaves that simple enough for small gradient networks, which are most of the cost.
void tune_near_starts(const Problem& problem, Settings& settings) {
  TrainSettings& train = settings.train;
  train.steps = 1500;
  train.substeps = 14;
  train.spread = 0.4;
  train.rate = 7e-3;
  if (problem.traits().linear_sensors) settings.network.gradient_width = 16;
}

void tune_one_dimension(const Problem& problem, Settings& settings) {
  TrainSettings& train = settings.train;
  const bool is_log_bsde = settings.scale() == Scale::kLog && !settings.is_splitting();
  if (is_log_bsde && problem.traits().additive_noise && !has_own_path_prior(problem))
    tune_near_starts(problem, settings);
  // Noise that grows with the state sends auxiliary paths far from where the density lies.
  if (!problem.traits().additive_noise) {
    train.paths = PathKind::kSignal;
    train.centred = true;
    train.substeps = 8;
  }
  if (settings.scale() == Scale::kDensity && !settings.is_splitting()) {
    train.substeps = 8;
    train.spread = 0.7;
  }
}

// A linear drift leaves little error in long steps, which frees time for more updates.
void tune_linear(const Problem& problem, Settings& settings) {
  const bool large = problem.states() > 20;
  settings.train.steps = 1500;
  settings.train.substeps = large ? 2 : 4;
  settings.train.spread = 0.6;
  settings.network = large ? NetworkSettings{.width = 256, .gradient_width = 128, .depth = 1}
                           : NetworkSettings{.width = 96, .gradient_width = 48};
  settings.normalizer.method = NormalizerMethod::kEkf;
  if (large) {
    settings.train.rate = 1.5e-3;
    settings.normalizer.rounds = 5;
    settings.normalizer.samples = 16'384;
  }
}

/// Few directions of many matter, so paths start from clouds that the flow itself has shaped.
void tune_chaos(int d, Settings& settings) {
  TrainSettings& train = settings.train;
  train.steps = std::max(60'000 / d, 600);
  train.substeps = 24;  // with half as many, Euler's scheme runs away from the widest starts
  train.spread = 0.35;
  train.lead = 2;
  train.jitter = 0.04;
  settings.network.width = 192;
  settings.network.gradient_width = 64;
  settings.normalizer.rounds = 3;
  if (d > 10) settings.normalizer.samples = 16'384;
}

/// A nonlinear ring forgets within a few observations, and learns faster from fewer. Of another
/// model that is not known: a pendulum's side shows only in its earliest ones.
int observations_to_read(const Problem& problem) {
  constexpr int kMost = 16;
  if (!problem.traits().observed_sites.empty() && problem.traits().coupled_states &&
      problem.states() >= 4)
    return 4;
  return problem.time.count > kMost ? kMost : 0;
}

void tune_nonlinear(const Problem& problem, Settings& settings) {
  TrainSettings& train = settings.train;
  const int d = problem.states();
  train.steps = Index{1600} * d;
  train.first_factor = 2;
  train.spread = d < 4 ? 0.5 : 0.3;
  train.groups = 128;
  train.rate = 5e-3;
  settings.network = {.width = 128, .gradient_width = 48, .history = observations_to_read(problem)};
  settings.normalizer.method =
      problem.traits().gaussian_sensors() ? NormalizerMethod::kEnkf : NormalizerMethod::kGaussian;
  if (d > 4) tune_chaos(d, settings);
}

void tune_many_dimensions(const Problem& problem, Settings& settings) {
  settings.train.paths = PathKind::kSignal;
  settings.train.centred = true;
  settings.normalizer.samples = 4096;
  problem.traits().linear() ? tune_linear(problem, settings) : tune_nonlinear(problem, settings);
}

/// The steps of an interval are shared among its N fits, and most go to the one after the update.
void tune_splitting(const Problem& problem, TrainSettings& train) {
  train.substeps = problem.states() == 1 ? 6 : std::max(train.substeps / 2, 1);
  train.steps = std::min<Index>(800, train.steps / 2);
  train.update_factor = 3;
  train.first_factor = 5;
  train.paths = PathKind::kSignal;
  if (problem.states() == 1) train.spread = 0.7;
}

constexpr int kLongHorizon = 50;

/// Over a long horizon one interval is much like the last, and the warm start does most of the
/// work.
void tune_long_horizon(TrainSettings& train) {
  train.steps /= 5;
  train.first_factor *= 4;
  train.rate = std::min(train.rate, 1.5e-3);
}

void tune_lstm(NetworkSettings& network) {
  network.encoder = Encoder::kLstm;
  network.depth = std::max(network.depth - 1, 1);  // the embedding is one more
  network.history = 0;
}

/// Euler's scheme is part of these methods, so a stiff model can only take more of its steps. Each
/// is a network or a fit, which bounds their number.
void tune_stiffness(const Problem& problem, TrainSettings& train) {
  constexpr double kMostSubsteps = 256;
  train.substeps = std::max(
      train.substeps, static_cast<int>(std::min(std::ceil(3 * stiffness(problem)), kMostSubsteps)));
}

void tune_deep(const Problem& problem, Settings& settings) {
  if (settings.is_chain()) {
    tune_chain(problem, settings);
    if (problem.time.count <= kLongHorizon) return;
    tune_long_horizon(settings.train);
    settings.train.pool /= 4;
    return;
  }
  const Encoder encoder = settings.network.encoder;
  problem.states() == 1 ? tune_one_dimension(problem, settings)
                        : tune_many_dimensions(problem, settings);
  if (settings.is_splitting()) tune_splitting(problem, settings.train);
  if (encoder == Encoder::kLstm) tune_lstm(settings.network);
  if (problem.time.count > kLongHorizon) tune_long_horizon(settings.train);
  tune_stiffness(problem, settings.train);
}

/// They solve the Fokker–Planck equation of one diffusion, from one time of the grid to the next.
Refusal deep_refusal(const Problem& problem) {
  if (problem.traits().is_map) return "needs a drift and a diffusion, and cannot take model.map";
  if (!problem.resets.empty()) return "cannot take model.reset";
  if (has_known_start(problem))
    return "needs a prior with a density, and cannot take a known start (a prior variance of zero)";
  if (problem.inputs.in_rows() > 0)
    return "takes inputs only from inputs.file, where they are the same for all sequences";
  if (problem.time.starts_observed)
    return "needs its prior one step before the first row, and cannot take time.start = \"first\"";
  return unless_simulable(problem);
}

std::vector<ParameterLayout> layouts_by_form(const Config& config) {
  return config.settings.is_chain() ? chain_layouts(config) : deep_layouts(config);
}

std::unique_ptr<Objective> recursion_by_form(Backend& backend, const TrainedModel& model,
                                             const FitBuffers& buffers, const Warn& warn,
                                             const Ranks& ranks) {
  const auto make = model.config.settings.is_chain() ? make_chain_recursion : make_recursion;
  return make(backend, model, buffers, warn, ranks);
}

std::unique_ptr<Filter> filter_by_form(Backend& backend, const TrainedModel& model) {
  const auto make = model.config.settings.is_chain() ? make_chain_normalizer : make_free_normalizer;
  return make_deep_filter(backend, model, make(backend, model));
}

template <bool Splitting, Scale OnScale>
Method deep_method(const char* name) {
  static constexpr Training kTraining{
      tune_deep, layouts_by_form, recursion_by_form, filter_by_form, false, Splitting, OnScale};
  return {.name = name, .refusal = deep_refusal, .training = &kTraining};
}

}  // namespace

Method logbsdef_method() { return deep_method<false, Scale::kLog>("logbsdef"); }
Method bsdef_method() { return deep_method<false, Scale::kDensity>("bsdef"); }
Method logdsf_method() { return deep_method<true, Scale::kLog>("logdsf"); }
Method dsf_method() { return deep_method<true, Scale::kDensity>("dsf"); }

}  // namespace ddf
