#include <fmt/core.h>

#include "backend/check/sample_formulas.hpp"
#include "backend/check/table.hpp"

namespace ddf::check {
namespace {

// A GPU's normal numbers come from its fast sine, and a few steps of a drift amplify that.
constexpr Tolerance kPath{.absolute = 1e-5, .of_peak = 1e-5};
constexpr Tolerance kFormula{.absolute = 1e-6, .relative = 2e-6};

struct PathSetup {
  const char* name;
  Dynamics dynamics;
  Index samples;
  int substeps;
  float low = -3, high = 3;  ///< The range of the states.
  PathKind kind = PathKind::kAuxiliary;
  float clamp = kInfinity;
  bool clocked = false;
  std::shared_ptr<const Formulas> formulas;

  Index size() const { return state_count(dynamics) * samples; }
  std::vector<float> states(Trial& trial) const {
    return trial.random().uniform(size(), low, high);
  }
  Substeps steps(Trial& trial) const {
    return {dynamics, samples, substeps, 0.01F, trial.draws(clocked ? trial.clock_at(9) : nullptr)};
  }
};

SpringMass uneven_chain(int masses) {
  Random random;
  SpringMass chain{.masses = masses};
  for (int i = 0; i < masses; ++i) {
    chain.left_spring[i] = random.between(0.5F, 2);
    chain.right_spring[i] = random.between(0.5F, 2);
    chain.damping[i] = random.between(0.1F, 0.5F);
  }
  return chain;
}

void propagate(Trial& trial, const PathSetup& setup) {
  trial.run(Propagate{setup.steps(trial), trial.updated("states", setup.states(trial), kPath),
                      setup.clamp});
}

void clamp_keeps_nan(Trial& trial) {
  const PathSetup setup{"", Bistable{}, 3, 2};
  Tolerance tolerance = kPath;
  tolerance.nan = true;
  trial.run(
      Propagate{setup.steps(trial), trial.updated<float>("states", {1, kNan, -40}, tolerance), 5});
}

void simulate(Trial& trial, const PathSetup& setup) {
  const Index size = setup.size();
  float* points = trial.output("points", (setup.substeps + 1) * size, kPath);
  trial.backend().upload(points, setup.states(trial).data(), size * sizeof(float));
  const bool coupled = setup.formulas && setup.formulas->traits.coupled_noise;
  const Index width = coupled ? state_count(setup.dynamics) : 1;
  const PathTerms terms{trial.output("slope", setup.substeps * size, kPath),
                        trial.output("diffusion", setup.substeps * size * width, kPath),
                        trial.output("potential", setup.substeps * setup.samples, kPath), coupled};
  trial.run(SimulatePaths{setup.steps(trial), setup.kind, points, terms});
}

void observe(Trial& trial, const PathSetup& setup) {
  const Index observed = observed_count(setup.dynamics) * setup.samples;
  const float* states = trial.input("states", setup.states(trial));
  trial.run(
      Observe{setup.dynamics, setup.samples, states, trial.output("observed", observed, kFormula)});
  trial.run(ObserveBackward{
      setup.dynamics, setup.samples, states, trial.uniform("observed gradient", observed),
      trial.updated("state gradient", trial.random().uniform(setup.size()), kFormula)});
}

void add_model(Table& table, PathSetup setup, bool quick = false) {
  const std::string label = fmt::format("{}, {} samples", setup.name, setup.samples);
  table.add("observe/" + label, observe, setup).quick = quick;
  table.add("propagate/" + label, propagate, setup).quick = quick;
  table.add("paths/auxiliary, " + label, simulate, setup).quick = quick;
  setup.kind = PathKind::kSplitting;
  table.add("paths/splitting, " + label, simulate, setup);
  setup.clocked = true;
  setup.kind = PathKind::kSignal;
  table.add("paths/signal, clocked, " + label, simulate, setup);
  setup.clamp = 0.7F * setup.high;
  table.add("propagate/clamped, clocked, " + label, propagate, setup);
}

PathSetup interpreted(const char* name, const std::shared_ptr<const Formulas>& formulas,
                      Index samples, int substeps) {
  return {.name = name,
          .dynamics = formulas->dynamics(),
          .samples = samples,
          .substeps = substeps,
          .formulas = formulas};
}

struct LikelihoodSetup {
  std::shared_ptr<const Formulas> formulas;
  Batch batch;
  bool with_gradient = false;
};

void likelihood(Trial& trial, const LikelihoodSetup& setup) {
  constexpr Tolerance kSum{.absolute = 1e-5, .relative = 5e-6};
  const Formulas& model = *setup.formulas;
  const Index samples = setup.batch.samples();
  const float* states = trial.uniform("states", model.states * samples, -2, 2);
  std::vector<float> given = trial.random().uniform(model.observed * setup.batch.groups, 0, 9);
  given.back() = kNan;
  const auto sums = [&](const char* name, Index count) {
    return trial.updated(name, trial.random().uniform(count), kSum);
  };
  trial.run(likelihood_energy(
      model.dynamics(), setup.batch, states, trial.input("observations", given),
      setup.with_gradient ? trial.uniform("offsets", setup.batch.groups) : nullptr,
      sums("energies", samples),
      setup.with_gradient ? sums("gradient", model.states * samples) : nullptr, {}));
  trial.run(draw_observations(model.dynamics(), samples, states, trial.draws(trial.clock_at(4)),
                              trial.output("drawn", model.observed * samples, kPath), {}));
}

/// Each vectorised function, inside and outside the range of its fast version.
void functions_keep_their_ends(Trial& trial, const std::shared_ptr<const Formulas>& formulas) {
  const std::vector<float> states{0.3F, -1,    0,         1e-39F,     88,   -88,
                                  5e4F, 1e30F, kInfinity, -kInfinity, kNan, 2};
  const Index samples = std::ssize(states);
  trial.run(Observe{formulas->dynamics(), samples, trial.input("states", states),
                    trial.output("observed", formulas->observed * samples,
                                 {.absolute = 1e-30, .relative = 2e-6, .nan = true})});
}

void add_interpreted_models(Table& table) {
  add_model(table, interpreted("formulas with coupled noise", coupled_sample(), 67, 5), true);
  add_model(table, interpreted("formulas of every function", every_function_sample(), 129, 2));
  add_model(table, interpreted("formulas with two channels", channels_sample(), 1, 9));
  add_model(table, interpreted("formulas on a ring of 12", ring_sample(12), 33, 6));
  const auto large = ring_sample(100);
  add_model(table, interpreted("formulas on a ring of 100", large, 2, 2));
  table.add("propagate/formulas on a ring of 100, 129 samples", propagate,
            interpreted("", large, 129, 5));
  const auto own = likelihood_sample();
  table.add("likelihood/5x7, gradient", likelihood, {own, {5, 7}, true}).quick = true;
  table.add("likelihood/1x129", likelihood, {own, {1, 129}});
  table.add("likelihood/127x1, gradient", likelihood, {own, {127, 1}, true});
  table.add("likelihood/3x70, gradient", likelihood, {own, {3, 70}, true});
  table.add("observe/the ends of functions", functions_keep_their_ends, vectorised_sample());
}

}  // namespace

void add_model_cases(Table& table) {
  add_model(table, {"lorenz96-4", Lorenz96{4, 1, 8, 1}, 33, 5}, true);
  add_model(table, {"lorenz96-10", Lorenz96{10, 2, 7, 0.5F}, 129, 6});
  add_model(table, {"lorenz96-40", Lorenz96{40, 4, 8, 2}, 1, 9});
  add_model(table, {"lorenz96-100", Lorenz96{100, 4, 8, 1}, 35, 5});
  add_model(table, {"lorenz96-300", Lorenz96{300, 3, 8, 1}, 3, 2});
  add_model(table, {"ou-1", OrnsteinUhlenbeck{1}, 1, 1});
  add_model(table, {"ou-1", OrnsteinUhlenbeck{1}, 1100, 4});
  add_model(table, {"ou-10", OrnsteinUhlenbeck{10}, 127, 3});
  add_model(table, {"ou-100", OrnsteinUhlenbeck{100}, 5, 5});
  add_model(table, {"bistable", Bistable{}, 129, 17});
  add_model(table, {"schlogl", Schlogl{}, 127, 7, 50, 600});
  add_model(table, {"schlogl below zero", Schlogl{}, 33, 2, -60, 60});
  add_model(table, {"springs-2", uneven_chain(1), 129, 5});
  add_model(table, {"springs-10", uneven_chain(5), 33, 8});
  add_model(table, {"springs-100", uneven_chain(50), 7, 5});
  table.add("propagate/a clamp keeps NaN", clamp_keeps_nan);
  add_interpreted_models(table);
  add_context_cases(table);
}

}  // namespace ddf::check
