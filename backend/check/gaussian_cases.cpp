#include <fmt/core.h>

#include "backend/check/table.hpp"

namespace ddf::check {
namespace {

constexpr Tolerance kSample{.absolute = 5e-5};  // a GPU's normal numbers come from its fast sine
constexpr Tolerance kEnergy{.absolute = 1e-5, .relative = 5e-6};
// A component's share of a mixture is the exponential of a difference of rounded energies.
constexpr Tolerance kGradient{.of_peak = 5e-5};

struct Setup {
  GaussianSizes sizes;
  bool options = false;  ///< Every option of the operation, or none.
  float reach = 3;       ///< How far from the origin the points lie.
};

float* result(Trial& trial, const char* name, Index count, bool accumulate, Tolerance tolerance) {
  return accumulate ? trial.accumulated(name, count, tolerance)
                    : trial.output(name, count, tolerance);
}

void sample(Trial& trial, const Setup& setup) {
  const Batch batch = setup.sizes.batch;
  trial.run(SampleGaussians{
      trial.place(GaussianInputs(setup.sizes, trial.random())), batch,
      trial.draws(setup.options ? trial.clock_at(4) : nullptr),
      result(trial, "points", setup.sizes.dimension * batch.samples(), setup.options, kSample),
      setup.options});
}

void energy(Trial& trial, const Setup& setup) {
  const Batch batch = setup.sizes.batch;
  const Index size = setup.sizes.dimension * batch.samples();
  GaussianEnergy op{trial.place(GaussianInputs(setup.sizes, trial.random())), batch,
                    trial.uniform("points", size, -setup.reach, setup.reach),
                    result(trial, "energies", batch.samples(), setup.options, kEnergy)};
  if (setup.options) {
    op.accumulate = true;
    op.factor = -0.75F;
    op.offsets = trial.uniform("offsets", batch.groups);
    op.gradient = trial.output("gradient", size, kGradient);
  }
  trial.run(op);
}

std::string label(const Setup& setup) {
  const GaussianSizes& sizes = setup.sizes;
  return fmt::format("d {}, {} {}{}{}, batch {}x{}{}", sizes.dimension, sizes.components,
                     sizes.diagonal ? "diagonal" : "full", sizes.one_per_group ? " by group" : "",
                     sizes.centred ? ", centres" : "", sizes.batch.groups, sizes.batch.group_size,
                     setup.options ? ", all options" : "");
}

void add_both(Table& table, const Setup& setup, bool quick = false) {
  table.add("sample_gaussians/" + label(setup), sample, setup).quick = quick;
  table.add("gaussian_energy/" + label(setup), energy, setup).quick = quick;
}

// dimension, components, diagonal, one per group, centres, {groups, group size}
constexpr GaussianSizes kGaussianSizes[] = {
    {1, 1, true, false, false, {1, 1}},   {1, 3, true, false, false, {1, 300}},
    {1, 1, false, false, true, {127, 1}}, {4, 2, false, false, true, {3, 43}},
    {4, 5, true, true, false, {5, 8}},    {10, 3, false, true, true, {3, 43}},
    {10, 4, true, false, true, {1, 127}}, {33, 2, false, false, false, {1, 33}},
    {100, 1, true, false, true, {3, 11}}, {100, 2, false, true, false, {2, 5}}};

}  // namespace

void add_gaussian_cases(Table& table) {
  add_both(table, {{5, 2, false, false, true, {3, 11}}, true}, true);
  for (const GaussianSizes& sizes : kGaussianSizes) {
    add_both(table, {sizes, false});
    add_both(table, {sizes, true});
  }
  table.add("gaussian_energy/far in a mixture's tail", energy,
            {{2, 3, true, false, false, {1, 33}}, true, 300});
}

}  // namespace ddf::check
