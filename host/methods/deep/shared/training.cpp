#include "host/methods/deep/shared/training.hpp"

#include <fmt/core.h>

#include <algorithm>

#include "host/simulation/steps.hpp"
#include "models/input_path.hpp"
#include "models/stepping/host_run.hpp"

namespace ddf {

bool shorten_fits_of_long_horizon(const Problem& problem, TrainSettings& train) {
  if (problem.time.count <= 50) return false;
  train.steps /= 5;
  train.first_factor *= 4;
  train.rate = std::min(train.rate, 1.5e-3);
  return true;
}

PoolSimulator::PoolSimulator(Backend& backend, const Config& config)
    : PoolSimulator(
          backend, config, config.problem.prior, config.settings.train.groups,
          {{.purpose = Purpose::kPoolNoise}, Purpose::kPoolPrior, Purpose::kPoolObservation}) {}

PoolSimulator::PoolSimulator(Backend& backend, const Config& config, const Mixture& prior,
                             Index drawn_per_step, SimulationStreams purposes)
    : simulator_(backend, config.problem, prior, Plan(config).pool_size(drawn_per_step),
                 training_stepping(config, Plan(config).pool_substeps())),
      streams_(purposes),
      substeps_(config.settings.train.substeps) {
  streams_.noise.seed = config.settings.seed.value;
}

Simulator& PoolSimulator::in(std::uint32_t generation) {
  if (!started_ || generation != streams_.noise.series) {
    streams_.noise.series = generation;
    simulator_.restart(streams_);
    started_ = true;
  }
  return simulator_;
}

void PoolSimulator::copy_states(std::uint32_t generation, int interval, int substep,
                                float* states) {
  while (in(generation).interval() < interval) simulator_.advance();
  simulator_.look_ahead(1.0 * substep / substeps_, states);
}

std::vector<Context> PathSteps::contexts(Span span) const {
  const TimeGrid& grid = config_.problem.time;
  const InputPath path(config_.problem);
  std::vector<Context> all;
  all.reserve(span.count);
  for (int n = 0; n < span.count; ++n)
    all.push_back(
        path.at(grid.start + (span.first + n + 0.5) * grid.step / config_.settings.train.substeps));
  if (span.backwards) std::ranges::reverse(all);
  return all;
}

Substeps PathSteps::steps(Span span, Index samples, const Draws& draws) {
  const Problem& problem = config_.problem;
  const StepProgram& euler = problem.formulas->step(TimeScheme::kEuler);
  return {&euler,
          problem.states(),
          samples,
          span.count,
          problem.time.step / config_.settings.train.substeps,
          draws,
          steps_.along(euler.program, contexts(span))};
}

SimulatePaths PathSteps::simulate(Span span, Index samples, const Draws& draws, PathKind kind,
                                  float* points, const PathTerms& terms) {
  const Program& coefficients = config_.problem.formulas->coefficients;
  return {steps(span, samples, draws),
          kind,
          points,
          terms,
          &coefficients,
          terms_.along(coefficients, contexts(span))};
}

DeepObjective::DeepObjective(FitSetup setup, double largest_change) : Objective(std::move(setup)) {
  require_even_steps(config());
  const double change = stiffness(problem()) / train().substeps;
  if (change <= largest_change) return;
  warn(fmt::format(
      "the model is stiff for train.substeps = {}: its fastest mode changes by {:.2g} times "
      "its size in one; raise train.substeps, or train mixture, which takes any scheme",
      train().substeps, change));
}

PathTerms DeepObjective::terms_for(int substeps) {
  const bool coupled = problem().traits().coupled_noise;
  const Index slopes = substeps * points();
  const Index diffusions = slopes * (coupled ? problem().states() : 1);
  terms_.reserve(slopes + diffusions + substeps * train().batch);
  return {terms_.data(), terms_.data() + slopes, terms_.data() + slopes + diffusions, coupled};
}

Regression DeepObjective::regression(Scale scale, const PathTerms& terms, const float* fitted,
                                     const float* target) {
  return {.scale = scale,
          .batch = batch(),
          .states = problem().states(),
          .step = static_cast<float>(problem().time.step / train().substeps),
          .terms = terms,
          .fitted = fitted,
          .target = target,
          .centred = train().centred && scale == Scale::kLog,
          .fitted_gradient = fitted_gradient_.data(),
          .squared_residuals = buffers().losses};
}

void DeepObjective::check_ess(const Segment& segment, double ess, const char* advice) const {
  constexpr double kCollapsed = 3;
  if (!(ess < kCollapsed) || segment != Segment{segment.id}) return;
  warn(
      fmt::format("in interval {} the normalisers collapsed to a median effective sample size of "
                  "{:.1f}; raise normalizer.train_samples {}",
                  segment.id.interval + 1, ess, advice));
}

}  // namespace ddf
