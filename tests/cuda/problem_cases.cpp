#include "tests/cuda/problem_cases.hpp"

#include <algorithm>
#include <cmath>
#include <filesystem>

#include "backend/check/trial.hpp"
#include "backend/model_runner.hpp"
#include "host/settings/config.hpp"
#include "host/settings/presets.hpp"
#include "models/stepping/step_control.hpp"

namespace ddf::cuda {
namespace {

using check::Trial;

constexpr Index kSamples = 5;
constexpr int kSubsteps = 5;  // One more than a draw of normal numbers serves.
constexpr check::Tolerance kClose{.relative = 2e-5, .of_peak = 1e-5};

/// A drift near an equilibrium is a small difference of large terms, each rounded to a float.
constexpr check::Tolerance kSlope{.absolute = 1e-6, .relative = 2e-5, .of_peak = 1e-5};

class ProblemRun {
 public:
  ProblemRun(const Problem& problem, Trial& trial)
      : problem_(problem), model_(*problem.formulas), trial_(trial), path_(problem) {
    std::vector<double> inputs(problem.inputs.in_rows(), 0.1);
    for (std::size_t k = 0; k < inputs.size(); ++k) {
      if (problem.inputs.names[k] == "pop") inputs[k] = 2.4e6;
    }
    for (const double time : {start(), start() + problem.time.step}) path_.add_row(time, inputs);
  }

  /// With the steps that the problem gets by default, and then its sensors on the result.
  void filter() {
    const Stepping first = first_stepping(problem_, std::nullopt);
    const Transition transition(problem_,
                                pilot_stepping(problem_, {first, !problem_.traits().is_map, true}));
    const std::vector<double> mean = problem_.prior.front().mean;
    auto part = transition.across(path_, start(), start() + problem_.time.step, mean).front();
    part.count = std::min(part.count, kSubsteps);
    const Cloud cloud{kSamples, trial_.updated("states", states(), kClose)};
    ModelRunner runner(trial_.backend(), problem_);
    runner.propagate({transition, {&path_, 1}, trial_.draws().stream}, part, cloud);

    const Context context = path_.at(start());
    const std::vector<double> observations(model_.observed, 1);
    if (problem_.traits().needs_energy()) {
      runner.add_energies(
          context, cloud, observations,
          {.values = trial_.output("energies", kSamples, kClose), .accumulate = false});
      runner.draw({&context, 1}, cloud, trial_.draws().stream, per_sensor("drawn"));
    } else {
      runner.residuals(context, cloud, observations, per_sensor("residuals"));
    }
  }

  void train() {
    const Index size = model_.states * kSamples;
    float* points = trial_.output("points", (kSubsteps + 1) * size, kClose);
    trial_.backend().upload(points, states().data(), size * sizeof(float));
    const bool coupled = model_.traits.coupled_noise;
    const PathTerms terms{
        trial_.output("slope", kSubsteps * size, kSlope),
        trial_.output("diffusion", kSubsteps * size * (coupled ? model_.states : 1), kClose),
        trial_.output("potential", kSubsteps * kSamples, kClose), coupled};
    const StepProgram& euler = model_.step(TimeScheme::kEuler);
    const Substeps steps{
        &euler,         model_.states,          kSamples, kSubsteps, problem_.time.step / 64,
        trial_.draws(), uniforms(euler.program)};
    trial_.run(SimulatePaths{steps, PathKind::kAuxiliary, points, terms, &model_.coefficients,
                             uniforms(model_.coefficients)});
    if (problem_.traits().needs_energy()) return;
    trial_.run(
        observe_states(model_, kSamples, points, per_sensor("observed"), uniforms(model_.observe)));
  }

 private:
  double start() const { return problem_.time.start; }
  float* per_sensor(const char* name) {
    return trial_.output(name, model_.observed * kSamples, kClose);
  }

  Uniforms uniforms(const Program& program) {
    return {trial_.input("uniforms", program.uniforms(path_.at(start()))), program.prelude.outputs};
  }

  /// Within a deviation of the prior's mean.
  std::vector<float> states() {
    const Gaussian& prior = problem_.prior.front();
    std::vector<float> values = trial_.random().uniform(model_.states * kSamples);
    for (Index k = 0; k < std::ssize(values); ++k) {
      const Index i = k / kSamples;
      values[k] = static_cast<float>(prior.mean[i] + values[k] * std::sqrt(prior.covariance(i, i)));
    }
    return values;
  }

  const Problem& problem_;
  const Formulas& model_;
  Trial& trial_;
  InputPath path_;
};

check::Case case_of(std::string name, Document document) {
  document.erase("inputs.file");  // The covariates of the cholera model are not ours to ship.
  return {std::move(name), [problem = resolve(document).problem](Trial& trial) {
            ProblemRun run(problem, trial);
            run.filter();
            if (!problem.traits().is_map) run.train();
          }};
}

}  // namespace

std::vector<check::Case> shipped_problem_cases() {
  std::vector<check::Case> cases;
  for (const std::string& name : preset_names()) cases.push_back(case_of(name, load_problem(name)));
  for (const auto& entry : std::filesystem::directory_iterator(DDF_EXAMPLES)) {
    if (entry.path().extension() == ".toml")
      cases.push_back(case_of(entry.path().filename(), load_problem(entry.path())));
  }
  return cases;
}

check::Case problem_case(const std::string& toml) {
  return case_of(toml, parse_toml(toml, "text"));
}

}  // namespace ddf::cuda
