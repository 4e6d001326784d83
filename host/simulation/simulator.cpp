#include "host/simulation/simulator.hpp"

#include <fmt/format.h>
#include <string>
#include <vector>
#include "models/domain.hpp"
#include "models/sde.hpp"

namespace ddf {
namespace {

/// All the substeps of an interval take their random numbers from one stream.
void check_draws(const Problem& problem, Index substeps) {
  if (ceil_div(substeps, kSubstepsPerDraw) * 2 * problem.traits().channels >
      Stream::kDrawsPerSample)
    throw InputError(
        fmt::format("{} substeps are too many for {} states", substeps, problem.states()));
}

}  // namespace

Simulator::Simulator(Backend& backend, const Problem& problem, const Mixture& prior, Index count,
                     Stepping stepping, Index sharing)
    : backend_(backend),
      problem_(problem),
      groups_(problem.inputs.in_rows() > 0 ? ceil_div(count, sharing) : 1),
      count_(problem.inputs.in_rows() > 0 ? groups_ * sharing : count),
      transition_(problem, stepping),
      prior_(backend),
      noise_(backend),
      runner_(backend, problem),
      states_(backend, problem.states() * count_) {
  check_draws(problem, transition_.stepping().substeps);
  prior_.assign_exact(prior);
  noise_.assign_exact({{std::vector<double>(problem.observed()), problem.noise}});
  if (transition_.rules().solves_linear_part) centres_ = central_path(problem, stepping);
}

void Simulator::restart(const SimulationStreams& streams) {
  streams_ = streams;
  interval_ = 0;
  paths_.clear();
  for (Index group = 0; group < groups_; ++group)
    paths_.push_back(simulated_inputs(problem_, streams, group));
  backend_.run(SampleGaussians{
      prior_.mixture(), {1, count_}, {streams.of(streams.prior, 0)}, states_.data()});
}

void Simulator::propagate(double share, float* states) {
  if (interval_ > 0) {
    for (const int i : problem_.resets) backend_.zero(states + i * count_, count_ * sizeof(float));
  }
  const double from = problem_.time.time(interval_);
  const double to = std::lerp(from, problem_.time.time(interval_ + 1), share);
  ModelRunner::Motion motion{transition_, paths_, streams_.of(streams_.noise.purpose, interval_)};
  for (const Subinterval& part : transition_.across(paths_, from, to, around(interval_))) {
    check_draws(problem_, motion.first_substep + part.count);
    runner_.propagate(motion, part, {count_, states});
    motion.first_substep += static_cast<int>(round_up(part.count, kSubstepsPerDraw));
  }
}

void Simulator::advance() {
  propagate(1, states_.data());
  ++interval_;
}

void Simulator::look_ahead(double share, float* states) {
  backend_.copy(states, states_.data(), states_.size() * sizeof(float));
  if (share > 0) propagate(share, states);
}

void Simulator::add_noise(const std::vector<Context>& contexts, float* observations) {
  SampleGaussians op{noise_.mixture(),
                     {1, count_},
                     {streams_.of(streams_.observation, interval_)},
                     observations,
                     true};
  if (problem_.traits().noise == SensorNoise::kTimed) {
    Mixture parts;
    for (const Context& context : contexts) {
      parts.push_back(
          {std::vector<double>(problem_.observed()),
           LocalModel(problem_, context).noise(std::vector<double>(problem_.states()))});
    }
    noise_.assign_exact(parts);
    op.gaussians = noise_.one_per_group();
    op.batch = {groups_, count_ / groups_};
  }
  backend_.run(op);
}

void Simulator::observe(float* observations) {
  std::vector<Context> contexts;
  contexts.reserve(paths_.size());
  for (const InputPath& path : paths_) contexts.push_back(path.at(problem_.time.time(interval_)));
  const Cloud cloud{count_, states_.data()};
  if (problem_.traits().needs_energy()) {
    runner_.draw(contexts, cloud, streams_.of(streams_.observation, interval_), observations);
  } else {
    runner_.observe(contexts, cloud, observations);
    add_noise(contexts, observations);
  }
  runner_.wrap(count_, observations);
}

void throw_unstable(const Problem& problem, int interval, const char* setting) {
  const std::string remedy =
      problem.traits().is_map ? "check the map" : fmt::format("raise {}", setting);
  throw BlowUp(fmt::format("the simulation blew up by {} = {}; {}{}", problem.time.column,
                           problem.time.time(interval), remedy, domain_suspects(problem)));
}

}  // namespace ddf
