#include "tests/cuda/training_step.hpp"

#include "backend/check/sample_formulas.hpp"

namespace ddf::cuda {
namespace {

constexpr int kContext = 3;
constexpr Index kPoolSize = 50;

/// Hands out the arrays and the networks that the operations share.
class Step {
 public:
  Step(check::Trial& trial, const StepSizes& sizes)
      : trial_(trial),
        sizes_(sizes),
        samples_(sizes.batch.samples()),
        clock_(trial.updated<TrainingClock>("clock", {{}})),
        context_(trial.output("context", kContext * sizes.batch.groups)),
        points_(per_sample("points", sizes.substeps + 1)) {}

  std::vector<Operation> operations() {
    const Index value_count = shape(sizes_.value_width).parameter_count();
    const AdamUpdate adam =
        optimiser(value_count + sizes_.substeps * shape(sizes_.gradient_width).parameter_count());
    const SimulatePaths paths = simulate();
    const float* ends = points_ + sizes_.substeps * samples_;
    const MlpForward frozen{
        networks(sizes_.value_width, 1, trial_.uniform("frozen", value_count, -0.2F, 0.2F), ends),
        per_sample("target")};
    const RunProgram observe = observe_states(well(), samples_, ends, per_sample("observed"));
    const GaussianEnergy likelihood{
        trial_.place(check::GaussianInputs({.batch = sizes_.batch}, trial_.random())), sizes_.batch,
        observe.values, frozen.output, true};
    const MlpForward value = trained(networks(sizes_.value_width, 1, adam.parameters, points_));
    const MlpForward controls = trained(
        networks(sizes_.gradient_width, sizes_.substeps, adam.parameters + value_count, points_));
    const BsdeResidual loss = residual(paths, value.output, frozen.output, controls.output);
    const MlpBackward value_back{value.mlp, value.activations, loss.regression.fitted_gradient,
                                 gradient_};
    const MlpBackward controls_back{controls.mlp, controls.activations, loss.control_gradient,
                                    gradient_ + value_count};
    // clang-format off
    return {Fork{}, draw(kContext, sizes_.batch.groups, context_),
            Fork{}, draw(1, samples_, points_), paths, Join{},
            Fork{}, frozen, observe, likelihood, Fork{}, value, Fork{}, controls, Join{},
            loss, Fork{}, value_back, Fork{}, controls_back, Join{}, adam};
    // clang-format on
  }

 private:
  static const Formulas& well() { return *check::sample_models().well; }
  static MlpShape shape(int width) { return {1, kContext, width, 3, 1}; }

  float* per_sample(const char* name, Index rows = 1) {
    return trial_.output(name, rows * samples_);
  }

  DrawColumns draw(int rows, Index count, float* drawn) {
    return {rows, kPoolSize, trial_.uniform("pool", rows * kPoolSize), count, trial_.draws(clock_),
            drawn};
  }

  SimulatePaths simulate() {
    const int substeps = sizes_.substeps;
    return {check::euler_steps(well(), samples_, substeps, trial_.draws(clock_)),
            PathKind::kAuxiliary,
            points_,
            {per_sample("slope", substeps), per_sample("diffusion", substeps),
             per_sample("potential", substeps)},
            &well().coefficients};
  }

  Standardization scaling(int rows) {
    return {trial_.uniform("shift", rows), trial_.uniform("scale", rows, 0.5F, 1)};
  }

  MlpBatch networks(int width, int count, const float* parameters, const float* points) {
    return {shape(width),   count,    parameters, sizes_.batch,     points,
            scaling(count), kContext, context_,   scaling(kContext)};
  }

  MlpForward trained(const MlpBatch& mlp) {
    return {mlp, per_sample("output", mlp.networks),
            trial_.workspace("activations", mlp.activation_count())};
  }

  BsdeResidual residual(const SimulatePaths& paths, const float* fitted, const float* target,
                        const float* controls) {
    return {{Scale::kLog, sizes_.batch, 1, static_cast<float>(paths.steps.step), paths.terms,
             fitted, target, true, per_sample("fitted gradient"),
             trial_.updated("squared residuals", std::vector<float>(samples_))},
            paths.kind,
            sizes_.substeps,
            controls,
            trial_.uniform("control scale", sizes_.substeps, 0.5F, 1),
            per_sample("control gradient", sizes_.substeps)};
  }

  AdamUpdate optimiser(Index count) {
    gradient_ = trial_.output("gradient", count);
    return {{.clip = 1},
            count,
            gradient_,
            trial_.updated("parameters", trial_.random().uniform(count, -0.2F, 0.2F)),
            trial_.updated("first moments", std::vector<float>(count)),
            trial_.updated("second moments", std::vector<float>(count)),
            clock_};
  }

  check::Trial& trial_;
  StepSizes sizes_;
  Index samples_;
  TrainingClock* clock_;
  float* context_;
  float* points_;
  float* gradient_ = nullptr;
};

}  // namespace

std::vector<Operation> training_step(check::Trial& trial, const StepSizes& sizes) {
  return Step(trial, sizes).operations();
}

}  // namespace ddf::cuda
