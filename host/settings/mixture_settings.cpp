#include "host/settings/mixture_settings.hpp"

#include <algorithm>
#include <cmath>

#include "host/methods/mixture/guide.hpp"
#include "models/stepping/host_run.hpp"

namespace ddf {
namespace {

constexpr Bounds kGuideSteps{1, 1e6};

void read_mixture_network(Reader& reader, const Problem& problem, NetworkSettings& network) {
  reader.read("network.components", network.components, {1, 256});
  reader.read("network.band", network.band, {0, problem.states() - 1.0});
  reader.read("network.lattice", network.lattice);
  const int cells = lattice_cells(problem);
  if (network.lattice && cells == 1) {
    reader.fail(
        "network.lattice",
        "needs a ring of two or more cells that are alike in their dynamics, sensors and prior");
  }
  reader.read("network.reach", network.reach, {0, network.lattice ? cells : 1e6});
  reader.read("network.smoother", network.smoother);
}

/// The fewest Runge–Kutta steps that are stable around the prior, and accurate on a few runs.
int guide_substeps(const Problem& problem, const Integration& asked) {
  if (!asked.free_step && asked.stepping.scheme == TimeScheme::kRungeKutta)
    return asked.stepping.substeps;
  const Stepping stable{
      TimeScheme::kRungeKutta,
      static_cast<int>(std::clamp(std::ceil(stiffness(problem)), 1.0, kGuideSteps.most))};
  return pilot_stepping(problem, {.stepping = stable, .free_step = true, .tolerance = 0.05})
      .substeps;
}

void read_guide(Reader& reader, const Problem& problem, Settings& settings) {
  NetworkSettings& network = settings.network;
  if (network.components > 1) network.members = 0;
  reader.read("network.members", network.members, {0, 4096});
  if (settings.is_guided()) {
    if (network.members == 1) reader.fail("network.members", "must be 0, or at least 2");
    if (network.components > 1) reader.fail("network.members", "needs network.components = 1");
    if (const Refusal refusal = unless_guidable(problem)) reader.fail("network.members", *refusal);
    if (reader.take("network.substeps") == nullptr)
      network.substeps = guide_substeps(problem, settings.integration);
  }
  reader.read("network.substeps", network.substeps, kGuideSteps);
}

void read_analysis_weight(Reader& reader, const Problem& problem, Settings& settings) {
  const NetworkSettings& network = settings.network;
  const bool closed =
      settings.is_recurrent() && network.components == 1 && BandedUpdate::applies_to(problem);
  settings.traits.gaussian = closed;
  if (settings.is_recurrent() && network.lattice) settings.traits.copies = lattice_cells(problem);
  if (!closed) settings.train.analysis = 0;
  reader.read("train.analysis", settings.train.analysis, {0, 1000});
  if (settings.is_recurrent() && settings.train.analysis > 0 && !closed)
    reader.fail("train.analysis",
                "needs one component, and linear sensors with independent Gaussian noise of a "
                "fixed variance");
}

}  // namespace

void read_mixture_settings(Reader& reader, const Problem& problem, Settings& settings) {
  read_mixture_network(reader, problem, settings.network);
  read_guide(reader, problem, settings);
  read_analysis_weight(reader, problem, settings);
}

}  // namespace ddf
