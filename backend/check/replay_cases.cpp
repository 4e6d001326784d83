// Recordings, and the calls that move memory.
#include "backend/check/sample_formulas.hpp"
#include "backend/check/table.hpp"

namespace ddf::check {
namespace {

constexpr Tolerance kDrawn{.absolute = 1e-4};

/// Between replays the host moves the clock, as the patience rule does.
void replay_thrice(Trial& trial, std::vector<Operation> operations, TrainingClock* clock) {
  const std::unique_ptr<Recording> recording = trial.backend().record(std::move(operations));
  recording->replay();
  recording->replay();
  const TrainingClock later{40, 0.5F};
  trial.backend().upload(clock, &later, sizeof later);
  recording->replay();
  TrainingClock last;
  trial.backend().download(&last, clock, sizeof last);  // waits, before the recording goes
}

/// An epsilon of one keeps the update smooth in a gradient that is near zero.
AdamUpdate smooth_adam(Trial& trial, float rate, const std::vector<float>& parameters,
                       Tolerance tolerance) {
  const std::vector<float> zeros(parameters.size());
  return {.settings = {rate, rate / 10, 0.005F, 1, 0.9F, 0.99F, 1},
          .count = std::ssize(parameters),
          .parameters = trial.updated("parameters", parameters, tolerance),
          .first_moments = trial.updated("first moments", zeros, tolerance),
          .second_moments = trial.updated("second moments", zeros, tolerance),
          .clock = trial.updated<TrainingClock>("clock", {{}})};
}

/// Every replay's draws leave a mark on the parameters.
void draws_follow_the_clock(Trial& trial) {
  constexpr Batch kBatch{3, 11};
  constexpr Index kSamples = kBatch.groups * kBatch.group_size;
  AdamUpdate adam = smooth_adam(trial, 1, trial.random().uniform(kSamples), kDrawn);
  float* states = trial.output("states", kSamples, kDrawn);
  adam.gradient = states;
  const Gaussians noise = trial.place(GaussianInputs({.batch = kBatch}, trial.random()));
  replay_thrice(
      trial,
      {DrawColumns{1, 50, trial.uniform("pool", 50), kSamples, trial.draws(adam.clock), states},
       SampleGaussians{noise, kBatch, trial.draws(adam.clock), states, true},
       Propagate{euler_steps(*sample_models().well, kSamples, 3, trial.draws(adam.clock)), states},
       adam},
      adam.clock);
}

/// The gradient networks of a BSDE step. They read fixed points and learn slowly, which keeps their
/// units clear of the kink.
void training_step(Trial& trial, const int& width) {
  constexpr int kSubsteps = 2;
  constexpr Batch kBatch{3, 5};
  constexpr Index kSamples = kBatch.groups * kBatch.group_size;
  constexpr Index kTerms = kSubsteps * kSamples;
  const Tolerance close = trial.network_tolerance();
  const NetworkInputs inputs({{1, 2, width, 2, 1}, kSubsteps, kBatch, 2}, trial.random());
  AdamUpdate adam = smooth_adam(trial, 1e-3F, inputs.parameters, close);
  MlpBatch mlp = trial.place(inputs);
  mlp.parameters = adam.parameters;
  float* gradient = trial.output("parameter gradient", adam.count, close);
  adam.gradient = gradient;

  const Formulas& model = *sample_models().well;
  const SimulatePaths paths{
      euler_steps(model, kSamples, kSubsteps, trial.draws(adam.clock)),
      PathKind::kAuxiliary,
      trial.accumulated("points", kTerms + kSamples, kDrawn),
      {trial.output("slope", kTerms, kDrawn), trial.output("diffusion", kTerms, kDrawn),
       trial.output("potential", kTerms, kDrawn)},
      &model.coefficients};
  const MlpForward forward{mlp, trial.output("controls", kTerms, close),
                           trial.workspace("activations", mlp.activation_count())};
  const BsdeResidual residual{
      {Scale::kLog, kBatch, 1, static_cast<float>(paths.steps.step), paths.terms,
       trial.uniform("fitted", kSamples), trial.uniform("target", kSamples), true,
       trial.output("fitted gradient", kSamples, close),
       trial.updated("squared residuals", std::vector<float>(kSamples), close)},
      paths.kind,
      kSubsteps,
      forward.output,
      trial.uniform("control scale", kSubsteps, 0.5F, 1),
      trial.output("control gradient", kTerms, close)};
  const MlpBackward backward{mlp, forward.activations, residual.control_gradient, gradient};
  replay_thrice(trial, {Fork{}, paths, Fork{}, forward, Join{}, residual, backward, adam},
                adam.clock);
}

/// Neighbours in a training step, which a GPU's recording may fuse into one kernel.
void paths_from_a_pool(Trial& trial) {
  constexpr Batch kBatch{3, 15};
  constexpr Index kSamples = kBatch.groups * kBatch.group_size;
  const Formulas& model = *sample_models().ring;
  const int states = model.states;
  const Index size = states * kSamples;
  const SimulatePaths paths{
      euler_steps(model, kSamples, 1, trial.draws()),
      PathKind::kSignal,
      trial.output("points", 2 * size, kDrawn),
      {trial.output("slope", size, kDrawn), trial.output("diffusion", size, kDrawn),
       trial.output("potential", kSamples, kDrawn)},
      &model.coefficients};
  const RunProgram observe =
      observe_states(model, kSamples, paths.points + size,
                     trial.output("observed", model.observed * kSamples, kDrawn));
  const GaussianInputs noise({.dimension = model.observed, .centred = true, .batch = kBatch},
                             trial.random());
  trial.backend()
      .record({DrawColumns{states, 50, trial.uniform("pool", Index{50} * states), kSamples,
                           trial.draws(), paths.points},
               paths, observe,
               GaussianEnergy{trial.place(noise), kBatch, observe.values,
                              trial.output("energies", kSamples, {.relative = 1e-4})}})
      ->replay();
}

void copy_and_zero(Trial& trial) {
  float* copied = trial.output("copied", 129);
  trial.backend().copy(copied, trial.uniform("source", 129), 129 * sizeof(float));
  trial.backend().zero(copied + 3, 33 * sizeof(float));
  trial.run(CopyWords{35, nullptr, reinterpret_cast<std::uint32_t*>(copied + 50)});
}

}  // namespace

void add_replay_cases(Table& table) {
  table.add("memory/copy and zero", copy_and_zero).quick = true;
  table.add("replay/draws follow the clock", draws_follow_the_clock).quick = true;
  table.add("replay/a training step, width 32", training_step, 32).quick = true;
  table.add("replay/paths from a pool", paths_from_a_pool).quick = true;
  table.add("replay/a training step, width 272", training_step, 272);
}

}  // namespace ddf::check
