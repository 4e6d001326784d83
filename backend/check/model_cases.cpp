// Cases of the operations that run a model's programs, with and without a ring.
#include <fmt/core.h>

#include <string>
#include <vector>

#include "backend/check/sample_formulas.hpp"
#include "backend/check/table.hpp"

namespace ddf::check {
namespace {

// A GPU's normal numbers come from its fast sine, and a few steps of a drift amplify that.
constexpr Tolerance kPath{.absolute = 1e-5, .of_peak = 1e-5};
constexpr Tolerance kFormula{.absolute = 1e-6, .relative = 2e-6};

struct ModelSetup {
  SampleModels::Model model;
  Batch batch;  ///< Each group has its own uniforms and observations.
  int substeps = 1;
  TimeScheme scheme = TimeScheme::kEuler;
  bool precise = false;
  PathKind kind = PathKind::kAuxiliary;
  float clamp = kInfinity;
  bool clocked = false;

  Index size() const { return model->states * batch.samples(); }
  std::vector<float> states(Trial& trial) const { return trial.random().uniform(size(), -3, 3); }

  /// Any numbers serve, since a kernel does not know what they mean. Some are lengths of steps, so
  /// all are small.
  Uniforms uniforms(Trial& trial, const Program& program, int steps = 1) const {
    const Index count = program.prelude.outputs;
    const Index each = batch.groups * count;
    return {trial.input("uniforms", trial.random().doubles(steps * each, 0.01F, 0.08F)), count,
            batch.group_size, steps > 1 ? each : 0, precise};
  }

  Substeps steps(Trial& trial) const {
    const StepProgram& program = model->step(scheme);
    return {.program = &program,
            .dimension = model->states,
            .samples = batch.samples(),
            .substeps = substeps,
            .step = scheme == TimeScheme::kMap ? 1 : 0.01,
            .draws = trial.draws(clocked ? trial.clock_at(9) : nullptr),
            .uniforms = uniforms(trial, program.program, substeps),
            .first = clocked ? 0 : 8};
  }

  Propagate propagation(Trial& trial) const {
    return {steps(trial), trial.updated("states", states(trial), kPath), clamp};
  }
};

void propagate(Trial& trial, const ModelSetup& setup) { trial.run(setup.propagation(trial)); }

void propagate_given_noise(Trial& trial, const ModelSetup& setup) {
  Propagate op = setup.propagation(trial);
  op.steps.normals = trial.uniform("normals", op.steps.program->channels * op.steps.samples, -3, 3);
  trial.run(op);
}

/// In float the sine of such a state would have no right digit.
void propagate_far_from_zero(Trial& trial, const ModelSetup& setup) {
  Propagate op = setup.propagation(trial);
  op.origins = trial.input<double>("origins", {3e7 + 0.1, 0.5, 3e7 - 0.7, -0.25});
  trial.run(op);
}

void propagate_from_origins(Trial& trial, const ModelSetup& setup) {
  Propagate op = setup.propagation(trial);
  op.origins = trial.input("origins", trial.random().doubles(Index{2} * setup.model->states));
  trial.run(op);
}

void clamp_keeps_nan(Trial& trial) {
  Tolerance tolerance = kPath;
  tolerance.nan = true;
  trial.run(Propagate{euler_steps(*sample_models().well, 3, 2, trial.draws()),
                      trial.updated<float>("states", {1, kNan, -40}, tolerance), 5});
}

void simulate(Trial& trial, const ModelSetup& setup) {
  const Formulas& model = *setup.model;
  const Index size = setup.size();
  float* points = trial.output("points", (setup.substeps + 1) * size, kPath);
  trial.backend().upload(points, setup.states(trial).data(), size * sizeof(float));
  const bool coupled = model.traits.coupled_noise;
  const PathTerms terms{
      trial.output("slope", setup.substeps * size, kPath),
      trial.output("diffusion", setup.substeps * size * (coupled ? model.states : 1), kPath),
      trial.output("potential", setup.substeps * setup.batch.samples(), kPath), coupled};
  trial.run(SimulatePaths{setup.steps(trial), setup.kind, points, terms, &model.coefficients,
                          setup.uniforms(trial, model.coefficients, setup.substeps)});
}

void observe(Trial& trial, const ModelSetup& setup) {
  const Index samples = setup.batch.samples();
  trial.run(observe_states(*setup.model, samples, trial.input("states", setup.states(trial)),
                           trial.output("observed", setup.model->observed * samples, kFormula)));
}

void pull_back(Trial& trial, const ModelSetup& setup) {
  const Index samples = setup.batch.samples();
  const float* states = trial.input("states", setup.states(trial));
  const float* outer = trial.uniform("observed gradient", setup.model->observed * samples);
  trial.run(observe_backward(*setup.model, samples, states, outer,
                             trial.updated("state gradient", setup.states(trial), kFormula)));
}

/// Each vectorised function, inside and outside the range of its fast version.
void functions_keep_their_ends(Trial& trial) {
  const Formulas& model = *sample_models().vectorised;
  const std::vector<float> states{0.3F, -1,    0,         1e-39F,     88,   -88,
                                  5e4F, 1e30F, kInfinity, -kInfinity, kNan, 2};
  const Index samples = std::ssize(states);
  trial.run(observe_states(model, samples, trial.input("states", states),
                           trial.output("observed", model.observed * samples,
                                        {.absolute = 1e-30, .relative = 2e-6, .nan = true})));
}

void residuals(Trial& trial, const ModelSetup& setup) {
  const Formulas& model = *setup.model;
  trial.run(
      RunProgram{.program = &model.residual,
                 .batch = setup.batch,
                 .dimension = model.states,
                 .states = trial.uniform("states", setup.size()),
                 .given_rows = model.observed,
                 .given = trial.uniform("observations", model.observed * setup.batch.groups, -9, 9),
                 .value_rows = model.observed,
                 .values = trial.output("residuals", model.observed * setup.batch.samples(), kPath),
                 .uniforms = setup.uniforms(trial, model.residual),
                 .origins = trial.input<double>("origins", {2, -1, 1e9 + 0.3, 1e6, -1e9, 0.5})});
}

void likelihood(Trial& trial, const ModelSetup& setup) {
  constexpr Tolerance kSum{.absolute = 1e-5, .relative = 5e-6};
  const Formulas& model = *setup.model;
  const float* states = trial.uniform("states", setup.size(), -2, 2);
  std::vector<float> given = trial.random().uniform(model.observed * setup.batch.groups, 0, 9);
  given.back() = kNan;
  const float* offsets =
      setup.batch.groups > 1 ? trial.uniform("offsets", setup.batch.groups) : nullptr;
  float* energies = trial.accumulated("energies", setup.batch.samples(), kSum);
  float* gradient = trial.accumulated("gradient", setup.size(), kSum);
  trial.run(likelihood_energy(model, setup.batch, states, trial.input("observations", given),
                              offsets, energies, gradient, {}));
}

void draw(Trial& trial, const ModelSetup& setup) {
  const Index samples = setup.batch.samples();
  const float* states = trial.uniform("states", setup.size(), -2, 2);
  const Draws draws = trial.draws(trial.clock_at(4));
  trial.run(draw_observations(*setup.model, samples, states, draws,
                              trial.output("drawn", setup.model->observed * samples, kPath), {}));
}

/// Euler's scheme in every way that it is used. These cases share two kernels.
void add_euler_cases(Table& table, const char* name, ModelSetup setup, bool quick = false) {
  const std::string label = fmt::format("{}, {} samples", name, setup.batch.samples());
  table.add("propagate/" + label, propagate, setup).quick = quick;
  table.add("paths/auxiliary, " + label, simulate, setup).quick = quick;
  setup.kind = PathKind::kSplitting;
  table.add("paths/splitting, " + label, simulate, setup);
  setup.clocked = true;
  setup.kind = PathKind::kSignal;
  table.add("paths/signal, clocked, " + label, simulate, setup);
  setup.clamp = 2.1F;
  table.add("propagate/clamped, clocked, " + label, propagate, setup);
  setup.substeps = 1;
  table.add("propagate/given noise, " + label, propagate_given_noise, setup);
}

void add_ring_cases(Table& table) {
  using enum TimeScheme;
  const SampleModels::Model& ring = sample_models().ring;
  const SampleModels::Model& pairs = sample_models().pairs;
  add_euler_cases(table, "a ring", {ring, {1, 33}, 5}, true);
  add_euler_cases(table, "a ring", {ring, {1, 129}, 2});
  add_euler_cases(table, "a ring of pairs", {pairs, {3, 2}, 5});
  table.add("propagate/a ring, rk4", propagate, {ring, {1, 67}, 5, kRungeKutta});
  table.add("propagate/a ring, rk4, groups", propagate, {ring, {5, 7}, 2, kRungeKutta});
  table.add("propagate/a ring, rk4, given noise", propagate_given_noise,
            {ring, {1, 35}, 1, kRungeKutta});
  table.add("propagate/a ring, rk4 in double, origins", propagate_from_origins,
            {ring, {1, 35}, 3, kRungeKutta, true});
  table.add("propagate/a ring of pairs, srk4", propagate,
            {pairs, {1, 5}, 5, kStochasticRungeKutta});
  table.add("observe/a ring", observe, {ring, {1, 129}}).quick = true;
  table.add("observe/backward, a ring", pull_back, {ring, {1, 33}});
  table.add("likelihood/a ring of pairs", likelihood, {pairs, {2, 2}});
}

}  // namespace

void add_model_cases(Table& table) {
  using enum TimeScheme;
  const SampleModels& models = sample_models();
  add_ring_cases(table);
  add_euler_cases(table, "one state", {models.well, {1, 1}, 1});
  add_euler_cases(table, "one state", {models.well, {1, 1100}, 9}, true);
  table.add("propagate/a clamp keeps NaN", clamp_keeps_nan);
  table.add("paths/coupled noise", simulate, {models.coupled, {1, 67}, 5});
  table.add("paths/every function", simulate, {models.every_function, {1, 129}, 2});
  table.add("paths/uniforms in groups, in double", simulate,
            {models.driven, {3, 43}, 5, kEuler, true, PathKind::kSignal});
  table.add("propagate/uniforms in groups, rk4 in double", propagate,
            {models.driven, {19, 7}, 5, kRungeKutta, true});
  table.add("propagate/offsets from an origin", propagate_far_from_zero,
            {models.driven, {1, 70}, 4, kRungeKutta, true});
  table.add("propagate/uniforms in groups, exponential", propagate,
            {models.driven, {2, 100}, 3, kExponential});
  table.add("propagate/a map with draws", propagate, {models.map, {1, 67}, 2, kMap});
  table.add("observe/every function", observe, {models.every_function, {1, 129}});
  table.add("observe/the ends of functions", functions_keep_their_ends);
  table.add("observe/residuals with an angle", residuals,
            {models.driven, {5, 27}, 1, kEuler, true});
  for (const Batch batch : {Batch{5, 7}, {1, 129}, {127, 1}, {3, 70}}) {
    table.add(fmt::format("likelihood/{}x{}", batch.groups, batch.group_size), likelihood,
              {models.likelihood, batch});
  }
  table.add("likelihood/draws", draw, {models.likelihood, {1, 129}});
}

}  // namespace ddf::check
