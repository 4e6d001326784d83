// Programs with uniforms, in each scheme and in both precisions.
#include <memory>
#include <string>
#include <vector>
#include "backend/check/sample_formulas.hpp"
#include "backend/check/table.hpp"

namespace ddf::check {
namespace {

constexpr Tolerance kStepped{.absolute = 2e-5, .of_peak = 1e-5};

struct DrivenSetup {
  std::shared_ptr<const Formulas> formulas;
  TimeScheme scheme = TimeScheme::kEuler;
  Batch batch;
  int substeps = 1;
  bool precise = false;

  Index size() const { return formulas->states * batch.samples(); }

  /// Any numbers serve, since a kernel does not know what they mean.
  Uniforms uniforms(Trial& trial, const Program& program, int steps) const {
    const Index count = program.prelude.outputs;
    const std::vector<float> values =
        trial.random().uniform(steps * batch.groups * count, 0.05F, 0.4F);
    return {trial.input("uniforms", std::vector<double>(values.begin(), values.end())), count,
            batch.group_size, steps > 1 ? batch.groups * count : 0, precise};
  }

  Substeps steps(Trial& trial) const {
    const StepProgram& program = formulas->step(scheme);
    return {formulas->dynamics(),
            batch.samples(),
            substeps,
            scheme == TimeScheme::kMap ? 1 : 0.01,
            trial.draws(),
            &program,
            uniforms(trial, program.program, substeps),
            8};
  }
};

void propagate_driven(Trial& trial, const DrivenSetup& setup) {
  trial.run(Propagate{setup.steps(trial),
                      trial.updated("states", trial.random().uniform(setup.size()), kStepped)});
}

void propagate_given_noise(Trial& trial, const DrivenSetup& setup) {
  Substeps steps = setup.steps(trial);
  steps.normals = trial.uniform("normals", steps.program->channels * steps.samples, -3, 3);
  trial.run(
      Propagate{steps, trial.updated("states", trial.random().uniform(setup.size()), kStepped)});
}

/// In float the sine of such a state would have no right digit.
void propagate_far_from_zero(Trial& trial, const DrivenSetup& setup) {
  trial.run(Propagate{
      setup.steps(trial), trial.updated("states", trial.random().uniform(setup.size()), kStepped),
      kInfinity, trial.input<double>("origins", {3e7 + 0.1, 0.5, 3e7 - 0.7, -0.25})});
}

void simulate_driven(Trial& trial, const DrivenSetup& setup) {
  const Index size = setup.size();
  float* points = trial.output("points", (setup.substeps + 1) * size, kStepped);
  trial.backend().upload(points, trial.random().uniform(size).data(), size * sizeof(float));
  const PathTerms terms{
      trial.output("slope", setup.substeps * size, kStepped),
      trial.output("diffusion", setup.substeps * size, kStepped),
      trial.output("potential", setup.substeps * setup.batch.samples(), kStepped)};
  trial.run(SimulatePaths{setup.steps(trial), PathKind::kSignal, points, terms,
                          setup.uniforms(trial, setup.formulas->coefficients, setup.substeps)});
}

void residuals(Trial& trial, const DrivenSetup& setup) {
  const Formulas& model = *setup.formulas;
  trial.run(RunProgram{
      .program = &model.residual,
      .batch = setup.batch,
      .dimension = model.states,
      .states = trial.uniform("states", setup.size()),
      .given_rows = model.observed,
      .given = trial.uniform("observations", model.observed * setup.batch.groups, -9, 9),
      .value_rows = model.observed,
      .values = trial.output("residuals", model.observed * setup.batch.samples(), kStepped),
      .uniforms = setup.uniforms(trial, model.residual, 1),
      .origins = setup.precise ? trial.input<double>("origins", {2, -1, 1e9 + 0.3, 1e6, -1e9, 0.5})
                               : nullptr});
}

}  // namespace

void add_context_cases(Table& table) {
  using enum TimeScheme;
  const auto driven = driven_sample();
  for (const bool precise : {false, true}) {
    const std::string in = precise ? " in double" : " in float";
    table.add("propagate/uniforms, euler" + in, propagate_driven,
              {driven, kEuler, {1, 129}, 6, precise});
    table
        .add("propagate/uniforms in groups, rk4" + in, propagate_driven,
             {driven, kRungeKutta, {19, 7}, 5, precise})
        .quick = true;
    table.add("propagate/uniforms, srk4" + in, propagate_driven,
              {driven, kStochasticRungeKutta, {1, 129}, 5, precise});
    table.add("propagate/uniforms in groups, exponential" + in, propagate_driven,
              {driven, kExponential, {2, 100}, 3, precise});
    table.add("propagate/given noise" + in, propagate_given_noise,
              {driven, precise ? kEuler : kRungeKutta, {1, 131}, 1, precise});
    table.add("propagate/a map with draws" + in, propagate_driven,
              {map_sample(), kMap, {1, 67}, 2, precise});
    table.add("paths/uniforms in groups" + in, simulate_driven,
              {driven, kEuler, {3, 43}, 5, precise});
    table.add("observe/residuals with an angle" + in, residuals,
              {driven, kEuler, {5, 27}, 1, precise});
  }
  table.add("propagate/offsets from an origin", propagate_far_from_zero,
            {driven, kRungeKutta, {1, 70}, 4, true});
}

}  // namespace ddf::check
