#include "host/methods/deep/chain/split_paths.hpp"

#include <algorithm>

#include "models/stepping/transition.hpp"

namespace ddf {
namespace {

/// A state that stays positive in a model with a restricted domain is kept so.
std::vector<float> bounds_of(const TrainedModel& model, int interval) {
  const Problem& problem = model.config.problem;
  const bool restricted = !problem.formulas->of_motion.descriptions.empty();
  const Axes& axes = problem.frame().states;
  std::vector<float> bounds;
  for (int i = 0; i < problem.states(); ++i) {
    const auto at = [&](const std::vector<double>& all, int k) {
      return climate_at(all, model, k, i);
    };
    const double lower =
        std::min(at(model.climatology.lower, interval), at(model.climatology.lower, interval + 1));
    const double upper =
        std::max(at(model.climatology.upper, interval), at(model.climatology.upper, interval + 1));
    double least = lower - (upper - lower);
    if (restricted && axes.to_user(lower, i) > 0)
      least = std::max(least, axes.from_user(axes.to_user(lower, i) / 2, i));
    bounds.push_back(static_cast<float>(least));
    bounds.push_back(static_cast<float>(upper + (upper - lower)));
  }
  return bounds;
}

}  // namespace

SplitPaths::SplitPaths(Backend& backend, const TrainedModel& model)
    : backend_(backend),
      model_(model),
      problem_(model.config.problem),
      step_(problem_.time.step / model.config.settings.train.substeps),
      points_(backend, 0),
      bounds_(backend, Index{2} * problem_.states()) {}

void SplitPaths::start(Operations& list, int interval, Index samples, const float* points,
                       const Draws& draws) {
  start_ = problem_.time.time(interval);
  samples_ = samples;
  draws_ = draws;
  uniforms_used_ = 0;
  points_.reserve(2 * samples * problem_.states());
  bounds_.upload(bounds_of(model_, interval));
  confine(list, points);
}

void SplitPaths::confine(Operations& list, const float* points) {
  list.emplace_back(Confine{problem_.states(), samples_, points, bounds_.data(), states()});
}

UniformBuffer& SplitPaths::unused_uniforms() {
  if (uniforms_used_ == uniforms_.size()) uniforms_.emplace_back(backend_, problem_);
  return uniforms_[uniforms_used_++];
}

Substeps SplitPaths::steps(TimeScheme scheme, double step, const std::vector<double>& uniforms,
                           double time) {
  return {&problem_.formulas->step(scheme),          problem_.states(), samples_, 1, step, draws_,
          unused_uniforms().upload(uniforms, {time})};
}

// An input that jumps within the half keeps the value of its start.
void SplitPaths::add_drift(Operations& list, int half) {
  const double step = step_ / 2;
  const double from = start_ + half * step;
  const Transition drift(problem_, {TimeScheme::kDriftAlone});
  const std::vector<double> uniforms =
      drift.uniforms(InputPath(problem_), {from, step, 1, {step}}, 0);
  list.emplace_back(Propagate{steps(TimeScheme::kDriftAlone, step, uniforms, from), states()});
  confine(list, states());
}

void SplitPaths::to_middle(Operations& list, int substep, const PathTerms* terms) {
  add_drift(list, 2 * substep);
  const Formulas& model = *problem_.formulas;
  const double time = start_ + (substep + 0.5) * step_;
  const Context context = InputPath(problem_).at(time);
  Substeps noise = steps(TimeScheme::kNoiseAlone, step_,
                         model.step(TimeScheme::kNoiseAlone).program.uniforms(context), time);
  noise.first = substep * kSubstepsPerDraw;
  if (terms == nullptr) {
    list.emplace_back(Propagate{noise, states()});
    confine(list, states());
    return;
  }
  const Index size = problem_.states() * samples_;
  const PathTerms own{terms->slope + substep * size,
                      terms->diffusion + substep * size * (terms->coupled ? problem_.states() : 1),
                      terms->potential + substep * samples_, terms->coupled};
  list.emplace_back(SimulatePaths{noise, PathKind::kSignal, states(), own, &model.coefficients,
                                  unused_uniforms().at(model.coefficients, context)});
  confine(list, states() + size);
}

}  // namespace ddf
