#include <fmt/core.h>

#include <algorithm>

#include "backend/check/table.hpp"

namespace ddf::check {
namespace {

constexpr Tolerance kLoss{.absolute = 1e-7, .of_peak = 1e-5};

struct LossSetup {
  Batch batch;
  int states;
  int substeps;
  Scale scale = Scale::kLog;
  PathKind kind = PathKind::kAuxiliary;
  bool centred = false;
  bool coupled = false;
};

/// Each sample's a is symmetric.
std::vector<float> diffusion_terms(Random& random, const LossSetup& setup) {
  const Index samples = setup.batch.samples();
  const Index d = setup.states;
  if (!setup.coupled) return random.uniform(samples * setup.substeps * d, 0.5F, 1.5F);
  std::vector<float> a = random.uniform(samples * setup.substeps * d * d, -0.5F, 1.5F);
  for (Index row = 0; row < setup.substeps * d; ++row) {
    const Index i = row % d;
    for (Index j = 0; j < i; ++j) {
      std::copy_n(&a[(row * d + j) * samples], samples, &a[((row - i + j) * d + i) * samples]);
    }
  }
  return a;
}

Regression regression(Trial& trial, const LossSetup& setup) {
  const Index samples = setup.batch.samples();
  const Index terms = samples * setup.substeps * setup.states;
  Random& random = trial.random();
  return {.scale = setup.scale,
          .batch = setup.batch,
          .states = setup.states,
          .step = 0.03F,
          .terms = {trial.updated("slope", random.uniform(terms, -0.3F, 0.3F)),
                    trial.updated("diffusion", diffusion_terms(random, setup)),
                    trial.updated("potential", random.uniform(samples * setup.substeps, -3, 3)),
                    setup.coupled},
          .fitted = trial.uniform("fitted", samples, -1, 2),
          .target = trial.uniform("target", samples, -1, 2),
          .centred = setup.centred,
          .fitted_gradient = trial.output("fitted gradient", samples, kLoss),
          .squared_residuals =
              trial.updated("squared residuals", random.uniform(samples, 0, 1), kLoss)};
}

void bsde(Trial& trial, const LossSetup& setup) {
  const Index rows = Index{setup.substeps} * setup.states;
  const Index count = rows * setup.batch.samples();
  trial.run(BsdeResidual{regression(trial, setup), setup.kind, setup.substeps,
                         trial.uniform("controls", count),
                         trial.uniform("control scale", rows, 0.5F, 1.5F),
                         trial.output("control gradient", count, kLoss)});
}

void splitting(Trial& trial, const LossSetup& setup) {
  trial.run(
      SplittingResidual{regression(trial, setup),
                        trial.uniform("target gradient", setup.states * setup.batch.samples())});
}

void add_losses(Table& table, LossSetup setup, bool quick = false) {
  const std::string label =
      fmt::format("{}{}{}, d {}, batch {}x{}", setup.scale == Scale::kLog ? "log" : "density",
                  setup.centred ? ", centred" : "", setup.coupled ? ", coupled" : "", setup.states,
                  setup.batch.groups, setup.batch.group_size);
  table.add("bsde/auxiliary, " + label, bsde, setup).quick = quick;
  setup.kind = PathKind::kSignal;
  table.add("bsde/signal, " + label, bsde, setup);
  setup.substeps = 1;
  table.add("splitting/" + label, splitting, setup).quick = quick;
}

struct AdamSetup {
  Index count;
  AdamSettings settings;
  TrainingClock clock;
  int updates = 1;
  float gradient_size = 1;
};

void adam(Trial& trial, const AdamSetup& setup) {
  // 1 − β₂ᵗ cancels in single precision while t is small.
  constexpr Tolerance kStep{.absolute = 5e-6};
  constexpr Tolerance kMoment{.of_peak = 2e-6, .exact_zeros = true};
  Random& random = trial.random();
  const float history = setup.clock.step == 0 ? 0 : 0.1F;
  AdamUpdate op{.settings = setup.settings,
                .count = setup.count,
                .parameters = trial.updated("parameters", random.uniform(setup.count), kStep),
                .first_moments = trial.updated(
                    "first moments", random.uniform(setup.count, -history, history), kMoment),
                .second_moments = trial.updated(
                    "second moments", random.uniform(setup.count, history / 2, history), kMoment),
                .clock = trial.updated<TrainingClock>("clock", {setup.clock})};
  for (int update = 0; update < setup.updates; ++update) {
    op.gradient = trial.uniform("gradient", setup.count, -setup.gradient_size, setup.gradient_size);
    trial.run(op);
  }
}

void add_adam_cases(Table& table) {
  constexpr AdamSettings kConstant{0.02F, 0.02F};
  constexpr AdamSettings kClipped{0.03F, 0.001F, 0.01F, 2};
  table.add("adam/clipped, on the cosine", adam, {300, kClipped, {20, 0.25F}}).quick = true;
  table.add("adam/one parameter", adam, {1, kConstant, {}, 3});
  table.add("adam/first steps", adam, {129, kConstant, {}, 3});
  table.add("adam/below the clip", adam, {127, kClipped, {7, 0}, 2, 0.1F});
  table.add("adam/past the cosine's end", adam, {127, kClipped, {100000, 0.5F}});
  table.add("adam/zero gradient", adam, {33, kClipped, {}, 2, 0});
  table.add("adam/other constants", adam, {33, {0.02F, 0.01F, 0.2F, 0, 0.5F, 0.9F, 0.1F}, {}, 3});
  table.add("adam/many blocks, clipped", adam, {9001, kClipped, {3, 0}, 2});
}

}  // namespace

void add_training_cases(Table& table) {
  add_losses(table, {{5, 7}, 2, 3, Scale::kLog, PathKind::kAuxiliary, true}, true);
  constexpr LossSetup kSizes[] = {{{1, 1}, 1, 1},   {{127, 1}, 1, 16}, {{33, 8}, 4, 5},
                                  {{3, 43}, 10, 3}, {{2, 300}, 1, 2},  {{3, 3}, 100, 2}};
  for (LossSetup setup : kSizes) {
    for (const Scale scale : {Scale::kLog, Scale::kDensity}) {
      setup.scale = scale;
      setup.centred = false;
      add_losses(table, setup);
      setup.centred = true;
      add_losses(table, setup);
    }
  }
  add_losses(table, {{5, 7}, 3, 2, Scale::kLog, PathKind::kAuxiliary, true, true}, true);
  add_losses(table, {{3, 43}, 10, 3, Scale::kLog, PathKind::kAuxiliary, false, true});
  add_losses(table, {{9, 1}, 2, 5, Scale::kDensity, PathKind::kAuxiliary, false, true});
  // A GPU centres these groups within a block.
  for (const Index size : {2, 16, 32})
    add_losses(table, {{3, size}, 2, 3, Scale::kLog, PathKind::kAuxiliary, true}, size == 16);
  add_adam_cases(table);
}

}  // namespace ddf::check
