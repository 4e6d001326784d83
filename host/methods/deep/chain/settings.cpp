// The keys of a chain, and the rules that give their defaults. A chain's work goes with its sites,
// so most sizes are a number of sites divided by the states, within bounds.
#include "host/methods/deep/chain/settings.hpp"

#include <algorithm>
#include <cmath>

#include "host/methods/deep/shared/training.hpp"
#include "host/networks/state_graph.hpp"
#include "host/settings/trained_keys.hpp"
#include "models/stepping/host_run.hpp"

namespace ddf {
namespace {

/// The regressions are nearly all that there is to know, so particles count for more than steps.
void linear_chain_defaults(Index d, Settings& settings) {
  settings.train.steps = std::clamp<Index>(24'000 / d, 600, 2400);
  settings.train.pool = std::clamp<Index>(25'600 / d, 128, 1024);
}

/// The networks have the conditionals' shapes to learn, and the time goes from particles to them.
void nonlinear_chain_defaults(const Problem& problem, ChainSettings& own, Settings& settings) {
  const Index d = problem.states();
  TrainSettings& train = settings.train;
  settings.normalizer.samples = std::clamp<Index>(25'600 / d, 256, 2048);
  // A short ring wraps round within the reach of its errors, and is better learned as it is.
  if (!own.lattice || d <= 16) {
    own.components = 2;
    own.width = 32;
    own.forecast_samples = std::min<Index>(settings.normalizer.samples, 512);
    train.steps = 4000;
    train.pool = std::clamp<Index>(200'000 / d, 256, 4096);
    return;
  }
  // The residual's square pulls a chain wider by a share that falls with the ring's length, so it
  // trains on about 200 sites. Shared weights then see enough to repay a larger network.
  own.laps = static_cast<int>(std::max<Index>((200 + d / 2) / d, 1));
  own.components = 3;
  own.width = 64;
  own.forecast_samples = 384;
  train.steps = 120'000 / std::clamp(problem.time.count, 10, 30);
  train.pool = std::clamp<Index>(30 * train.steps / d, 256, train.pool);
}

void chain_defaults(const Problem& problem, ChainSettings& own, Settings& settings) {
  TrainSettings& train = settings.train;
  train = {.warm_up = 0.02, .clip = 30, .refresh = 1'000'000};
  settings.normalizer = {NormalizerMethod::kSites, 2048};
  own.lattice = lattice_cells(problem) > 1;
  if (!any_link(links_of(problem))) own.predecessors = 1;
  problem.is_linear_gaussian() ? linear_chain_defaults(problem.states(), settings)
                               : nonlinear_chain_defaults(problem, own, settings);

  // A batch has 640 to 1,600 sites' worth of sequences, and four paths for each.
  const Index sites = Index{own.laps} * problem.states();
  train.groups = std::clamp<Index>(1600 / sites, 2, std::clamp<Index>(640 / sites, 16, 64));
  train.batch = 4 * train.groups;
  // With these substeps, the fastest mode's variance is off by 4 % at most.
  train.substeps = static_cast<int>(std::clamp(std::ceil(2 * stiffness(problem)), 2.0, 128.0));
  // A splitting's label is one explicit step, which must be shorter. Its fits share the steps.
  if (own.splitting) {
    train.substeps *= 2;
    train.steps = std::max<Index>(train.steps / train.substeps, 100);
  }
  if (shorten_fits_of_long_horizon(problem, train)) train.pool /= 4;
}

}  // namespace

void read_keys(Reader& reader, const Problem& problem, ChainSettings& own) {
  reader.read("network.predecessors", own.predecessors, {1, 256});
  reader.read("network.components", own.components, kComponents);
  reader.read("network.width", own.width, kWidths);
  reader.read("network.encoder_width", own.encoder_width, kWidths);
  reader.read("network.gradient_width", own.gradient_width, kWidths);
  reader.read("network.depth", own.depth, kDepths);
  read_lattice(reader, problem, own.lattice);
  reader.read("train.laps", own.laps, {1, 1000});
  reader.read("normalizer.train_samples", own.train_samples, kNormalizerSamples);
  reader.read("normalizer.forecast_samples", own.forecast_samples, {4, 1e7});
}

void read_chain(Reader& reader, const Problem& problem, ChainSettings own, Settings& settings) {
  static constexpr Learner kLearner{chain_layouts, make_chain_objective, make_chain_filter};
  chain_defaults(problem, own, settings);
  read_keys(reader, problem, own);
  read_shared_keys(reader, problem, settings);
  settings.learner = &kLearner;
  settings.traits = {.lattice = own.lattice, .copies = problem.states()};
  settings.own = own;
}

}  // namespace ddf
