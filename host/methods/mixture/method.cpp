// The mixture filter's keys, and the rules that give their defaults from a problem's sizes.
#include <algorithm>
#include <cmath>

#include "host/methods/mixture/forcings.hpp"
#include "host/methods/mixture/guide.hpp"
#include "host/methods/trained_checks.hpp"
#include "host/networks/state_graph.hpp"
#include "host/settings/trained_keys.hpp"
#include "models/stepping/host_run.hpp"

namespace ddf {
namespace {

/// With a guide, or on sequences of over 128 times, training takes windows of so many times.
constexpr int kWindow = 16;

/// A guide pays on a nonlinear ring once the filter has settled, when errors are small enough for
/// an ensemble to follow. For a stiff model, its explicit steps would cost more than the network.
bool gains_by_guide(const Problem& problem) {
  const ModelTraits& traits = problem.traits();
  return problem.time.count > 2 * kWindow && traits.coupled_states && !traits.linear_motion &&
         !unless_guidable(problem) && stiffness(problem) < 16;
}

/// The band must hold every link of the model, up to a limit for states that read all others. It
/// has at least 8 places, and more while that makes only some 600 couplings in all.
int default_band(const Links& links) {
  const auto d = static_cast<int>(links.size());
  const int longest = std::ranges::max(link_lengths(links, local_order(links)));
  return std::min(d - 1, std::max(600 / d, std::clamp(longest, 8, 32)));
}

/// On a long nonlinear ring the classical filters are so slow that a larger network and a longer
/// training are worth their time.
Ramp ring_length(const Problem& problem, const MixtureSettings& own) {
  const bool counts = own.lattice && own.members == 0 && !problem.is_linear_gaussian();
  return {counts ? problem.states() : 1, 40, 100};
}

MixtureSettings default_network(const Problem& problem) {
  const int d = problem.states();
  const int cells = lattice_cells(problem);
  const bool linear = problem.is_linear_gaussian();
  // Independent linear states need neither a band nor neighbours.
  if (cells > 1 && linear && !any_link(links_of(problem)))
    return {.width = 16, .lattice = true, .reach = 0};

  MixtureSettings own{.lattice = cells > 1};
  own.band = own.lattice ? std::min(8, d / 2) : default_band(links_of(problem));
  // Only in a few dimensions can a few components cover a posterior that is not Gaussian.
  if (!linear) own.components = std::max((6 + d / 2) / d, 1);
  if (own.lattice && d > 4 && gains_by_guide(problem)) own.members = d == cells ? 32 : 64;
  const Ramp length = ring_length(problem, own);
  // For the same work, depth does more than width for a nonlinear flow.
  if (!linear && d > 1) own.depth = length.whole(4, 5);
  // A cell's state is all that carries its sites' means from one time to the next, so it must have
  // more units than sites. Half as many again leave room for the time and the deviations.
  const int least = own.members > 0 ? own.members : length.multiple_of(16, d == 1 ? 32 : 48, 64);
  own.width = std::clamp(static_cast<int>(round_up(3 * (d / cells) / 2, 16)), least, 512);
  return own;
}

/// How many predictions of one cell at one time a run learns from.
double training_size(const Problem& problem, const MixtureSettings& own) {
  const int d = problem.states();
  if (own.members > 0) return 8.2e7 * lattice_cells(problem) / d;
  // One state's predictions cost least, and a nonlinear model of many has the most to learn.
  if (d == 1) return 3.2e7;
  return Ramp(problem.is_linear_gaussian() ? 1 : d, 10, 20)(1.6e7, 4e7) *
         ring_length(problem, own)(1, 1.6);
}

TrainSettings default_training(const Problem& problem, MixtureSettings& own) {
  const int count = problem.time.count;
  if (own.members > 0 || count > 128) {
    own.window = kWindow;
    if (forcing_rows(problem) == 0) own.horizon = kSettledTimes;
  }
  // A step takes about 1,600 predictions, of sequences that fill whole SIMD vectors.
  const Index per_sequence = lattice_cells(problem) * Index{own.window > 0 ? kWindow : count};
  const Index batch = round_up(std::max<Index>(1600 / per_sequence, 1), 16);
  const auto steps = static_cast<Index>(training_size(problem, own)) / (batch * per_sequence);
  // Adam moves each weight by about the rate, so a wider layer takes a lower one. With a guide, a
  // loss that has once jumped never quite recovers.
  const double widest = own.members > 0 ? 32 : 64;
  const double rate = Ramp(problem.states(), 4, 10)(1e-2, 4e-3) * std::min(widest / own.width, 1.0);
  TrainSettings train{.steps = std::max<Index>(steps, 1000),
                      .substeps = 64,
                      .batch = batch,
                      .rate = rate,
                      .warm_up = 0.03,
                      .clip = 1,
                      .pool = 128 * batch,
                      .refresh = 256};
  if (own.window > 0) {
    // Long sequences fill the memory sooner, and each serves a step for every window in it.
    train.pool = 16 * batch;
    train.refresh =
        Index{16} * ((own.horizon > 0 ? std::min(count, own.horizon) : count) / kWindow);
  }
  return train;
}

/// The fewest Runge–Kutta steps that are stable around the prior, and accurate on a few runs.
int guide_substeps(const Problem& problem, const Integration& asked) {
  if (!asked.free_step && asked.stepping.scheme == TimeScheme::kRungeKutta)
    return asked.stepping.substeps;
  const Stepping stable{TimeScheme::kRungeKutta,
                        static_cast<int>(std::clamp(std::ceil(stiffness(problem)), 1.0, 1e6))};
  return pilot_stepping(problem, {.stepping = stable, .free_step = true, .tolerance = 0.05})
      .substeps;
}

/// The defaults of the later keys give way to what the user has set among the earlier ones.
void read_mixture_keys(Reader& reader, const Problem& problem, MixtureSettings& own) {
  reader.read("network.width", own.width, kWidths);
  reader.read("network.depth", own.depth, kDepths);
  reader.read("network.components", own.components, kComponents);
  reader.read("network.band", own.band, {0, problem.states() - 1.0});
  read_lattice(reader, problem, own.lattice);
  reader.read("network.reach", own.reach, {0, own.lattice ? lattice_cells(problem) : 1e6});
  reader.read("network.smoother", own.smoother);
  if (own.components > 1) own.members = 0;
  reader.read("network.members", own.members, {0, 4096});
  own.reorder = !own.lattice && own.members == 0 && own.band < problem.states() - 1;
  reader.read("network.reorder", own.reorder);
  reader.read("train.missing", own.missing, {0, 0.99});
  reader.read("train.horizon", own.horizon, {0, kMostTrainingSteps});
  reader.read("train.window", own.window, {0, kMostTrainingSteps});
  if (own.components > 1) own.analysis = 0;
  reader.read("train.analysis", own.analysis, {0, 1000});
  reader.read("network.substeps", own.guide_substeps, {1, 1e6});
}

void check_mixture_keys(Reader& reader, const Problem& problem) {
  MixtureSettings own;
  read_mixture_keys(reader, problem, own);
}

void settle_guide(Reader& reader, const Problem& problem, const Integration& asked,
                  MixtureSettings& own) {
  if (own.members == 1) reader.fail("network.members", "must be 0, or at least 2");
  if (own.components > 1) reader.fail("network.members", "needs network.components = 1");
  if (const Refusal refusal = unless_guidable(problem)) reader.fail("network.members", *refusal);
  if (reader.document().find("network.substeps") != nullptr) return;
  own.guide_substeps = guide_substeps(problem, asked);
  reader.record({"network.substeps", {std::int64_t{own.guide_substeps}}});
}

std::vector<ParameterLayout> mixture_layouts(const Config& config) {
  return {(config.own<MixtureSettings>().smoother ? smoother_architecture
                                                  : mixture_architecture)(config)
              .layout};
}

void read_mixture(Reader& reader, const Problem& problem, Settings& settings) {
  static constexpr Learner kLearner{mixture_layouts, make_mixture_objective, make_mixture_filter};
  MixtureSettings own = default_network(problem);
  settings.train = default_training(problem, own);
  // The fewer sites are observed, the less of the analysis's error is the filter's doing.
  if (own.members > 0)
    own.analysis = 16 * std::min(1.0 * problem.observed() / problem.states(), 1.0);
  if (problem.states() > 1) {
    settings.normalizer.method =
        problem.traits().gaussian_sensors() ? NormalizerMethod::kEkf : NormalizerMethod::kGaussian;
  }
  read_mixture_keys(reader, problem, own);
  read_shared_keys(reader, problem, settings);

  const bool gaussian = own.components == 1 && has_banded_update(problem);
  if (own.members > 0) settle_guide(reader, problem, settings.integration, own);
  if (own.analysis > 0 && !gaussian)
    reader.fail("train.analysis",
                "needs one component, and linear sensors with independent Gaussian noise of a "
                "fixed variance");
  if (own.reorder && (own.lattice || own.members > 0))
    reader.fail("network.reorder", "needs network.lattice = false and network.members = 0");
  own.order = local_order(own.reorder ? links_of(problem) : Links(problem.states()));

  settings.learner = &kLearner;
  settings.traits = {.recurrent = true,
                     .lattice = own.lattice,
                     .gaussian = gaussian,
                     .copies = own.lattice ? lattice_cells(problem) : 1,
                     .fits = own.smoother ? 2 : 1,
                     .later_factor = 0.5,
                     .horizon = own.horizon,
                     .window = own.window};
  settings.own = std::move(own);
}

}  // namespace

Method mixture_method() {
  static constexpr Training kTraining{read_mixture, check_mixture_keys};
  return {.name = "mixture", .refusal = unless_simulable, .training = &kTraining};
}

}  // namespace ddf
