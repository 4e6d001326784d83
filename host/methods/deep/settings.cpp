#include <algorithm>
#include <cmath>

#include "host/settings/budgets.hpp"

namespace ddf {
namespace {

std::optional<Method> natural_reference(const Problem& problem) {
  if (problem.is_linear_gaussian()) return Method::kKf;
  if (problem.states() == 1) return Method::kGrid;
  if (problem.states() <= 4) return Method::kPf;
  return std::nullopt;
}

void choose_evaluation(const Problem& problem, Settings& settings) {
  settings.reference.method = natural_reference(problem);
  const bool large = Index{problem.states()} * problem.time.count >= 400;
  settings.evaluate.sequences = large || settings.reference.method == Method::kPf ? 100 : 200;
  settings.evaluate.baselines = {"enkf:members=1e3", "pf:particles=1e3"};
  if (!problem.is_linear_gaussian())
    settings.evaluate.baselines.insert(settings.evaluate.baselines.begin(), "ekf");
  if (!has_gaussian_likelihood(problem.dynamics))
    settings.evaluate.baselines = {"pf:particles=1e3"};
}

/// TrainSettings' own defaults suit LogBSDEF on a model as mild as the double well.
void tune_one_dimension(const Problem& problem, Settings& settings) {
  TrainSettings& train = settings.train;
  if (problem.name == "schlogl") {
    train.paths = PathKind::kSignal;
    train.centred = true;
    train.substeps = 8;
  }
  if (settings.method == Method::kBsdef) {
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

/// Lorenz-96 forgets within a few observations, and learns faster from fewer. Of another model
/// that is not known: a pendulum's side shows only in its earliest ones.
int observations_to_read(const Problem& problem) {
  constexpr int kMost = 16;
  if (std::holds_alternative<Lorenz96>(problem.dynamics)) return 4;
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
  settings.normalizer.method = has_gaussian_likelihood(problem.dynamics)
                                   ? NormalizerMethod::kEnkf
                                   : NormalizerMethod::kGaussian;
  if (d > 4) tune_chaos(d, settings);
}

void tune_many_dimensions(const Problem& problem, Settings& settings) {
  settings.train.paths = PathKind::kSignal;
  settings.train.centred = true;
  settings.normalizer.samples = 4096;
  is_linear(problem.dynamics) ? tune_linear(problem, settings) : tune_nonlinear(problem, settings);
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

}  // namespace

Settings quick_settings(const Problem& problem, Method method, Encoder encoder) {
  Settings settings{.method = method};
  choose_evaluation(problem, settings);
  // Importance weights multiply over coordinates, so many of them allow only a little inflation.
  settings.normalizer.inflation = 1 + 1.5 / std::sqrt(problem.states());
  if (method == Method::kMixture) {
    tune_mixture(problem, settings);
    return settings;
  }
  problem.states() == 1 ? tune_one_dimension(problem, settings)
                        : tune_many_dimensions(problem, settings);
  if (is_splitting(method)) tune_splitting(problem, settings.train);
  if (encoder == Encoder::kLstm) tune_lstm(settings.network);
  if (problem.time.count > 50) tune_long_horizon(settings.train);
  return settings;
}

}  // namespace ddf
