#include "host/training/framing.hpp"

#include <algorithm>
#include <cmath>
#include <numbers>

#include "core/base/statistics.hpp"
#include "host/simulation/steps.hpp"
#include "host/training/trained_model.hpp"
#include "models/stepping/host_run.hpp"

namespace ddf {
namespace {

/// For each component, the values that it took in some runs of the model.
using Seen = std::vector<std::vector<double>>;

/// On a ring, each entry is pooled with those of the other cells.
void add_seen(Seen& seen, const std::vector<double>& values) {
  for (std::size_t i = 0; i < values.size(); ++i) seen[i % seen.size()].push_back(values[i]);
}

/// Units are powers of two and origins their multiples, so that counts stay exact. Returns whether
/// the values need them.
bool fit_axes(const Seen& seen, Axes& axes) {
  constexpr double kLargestOffset = 32;
  constexpr double kSmallestSpread = 1.0 / 32;
  constexpr double kLargestSpread = 512;
  bool needed = false;
  for (const std::vector<double>& values : seen) {
    const double centre = mean_of(values);
    const double sd = standard_error(values) * std::sqrt(values.size());
    const bool varies = sd > 1e-14 * std::abs(centre) && std::isfinite(sd);
    const double unit = varies ? std::ldexp(1, std::ilogb(sd * std::numbers::sqrt2)) : 1;
    axes.unit.push_back(unit);
    axes.origin.push_back(std::isfinite(centre) ? unit * std::round(centre / unit) : 0);
    needed = needed || (varies && (std::abs(centre) > kLargestOffset * sd || sd < kSmallestSpread ||
                                   sd > kLargestSpread));
  }
  return needed;
}

Axes tiled(const Axes& axes, int size) {
  Axes whole;
  for (int i = 0; i < size; ++i) {
    whole.origin.push_back(axes.origin[i % axes.origin.size()]);
    whole.unit.push_back(axes.unit[i % axes.unit.size()]);
  }
  return whole;
}

}  // namespace

Frame choose_frame(const Config& config) {
  constexpr int kRuns = 16;
  const Problem& problem = config.problem;
  const int cells = lattice_cells(problem);
  const Transition transition(problem, training_stepping(config, 32));
  Seen states(problem.states() / cells);
  Seen observations(problem.observed() / cells);
  for (int sample = 0; sample < std::max(kRuns / cells, 2); ++sample) {
    HostRun run(problem, {{}, Purpose::kClimatePrior, Purpose::kClimateObservation}, sample);
    for (int k = 0; k < trained_times(config); ++k) {
      run.advance(transition, std::vector(run.state()));
      add_seen(states, run.state());
      add_seen(observations, run.observe());
    }
  }
  Frame frame;
  const bool of_states = fit_axes(states, frame.states);

  const bool of_observations = fit_axes(observations, frame.observations);
  // A reset goes to zero, and an angle wraps around it.
  for (const int i : problem.resets) frame.states.origin[i] = 0;
  for (int j = 0; j < std::ssize(observations); ++j) {
    if (problem.traits().period(j) > 0) frame.observations.origin[j] = 0;
  }
  return of_states || of_observations ? frame : Frame();
}

Config in_frame(Config config, const Frame& frame) {
  if (frame.is_identity()) return config;
  const Frame whole{tiled(frame.states, config.problem.states()),
                    tiled(frame.observations, config.problem.observed())};
  config.unframed = std::make_shared<Problem>(config.problem);
  config.problem = framed(*config.unframed, whole);
  for (std::optional<double>* end :
       {&config.settings.normalizer.lower, &config.settings.normalizer.upper}) {
    if (*end) *end = whole.states.from_user(**end, 0);
  }
  return config;
}

}  // namespace ddf
