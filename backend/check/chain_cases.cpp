#include <fmt/core.h>

#include <numeric>

#include "backend/check/table.hpp"

namespace ddf::check {
namespace {

constexpr Tolerance kRounded{.absolute = 2e-5, .relative = 2e-5};

struct ChainSizes {
  int sites, slots, components;
  Batch batch;
};

std::vector<float> with_nan_and_infinity(std::vector<float> values) {
  values.front() = kNan;
  if (values.size() > 2) values.back() = -kInfinity;
  return values;
}

void row_steps(Trial& trial, const ChainSizes& sizes) {
  const Batch batch = sizes.batch;
  const int rows = sizes.sites;
  const Index size = rows * batch.samples();
  const float* source = trial.uniform("source", size, -3, 3);
  const auto* table = trial.indices("table", Index{rows} * sizes.slots, kNoRow, rows);
  const auto* ancestors = trial.indices("ancestors", batch.samples(), 0, batch.samples());
  trial.run(GatherRows{rows, 1, batch.samples(), table, source, trial.output("gathered", size),
                       ancestors});
  trial.run(GatherRows{rows, sizes.slots, batch.samples(), table, source,
                       trial.accumulated("summed", size, kRounded), nullptr, true});

  const Standardization scaling{trial.uniform("shift", rows * batch.groups),
                                trial.uniform("scale", rows * batch.groups, 0.5F, 2)};
  trial.run(Standardize{rows, batch, source, scaling, trial.output("restored", size, kRounded),
                        kInfinity, true});
  trial.run(Standardize{
      rows, batch, source, {nullptr, scaling.scale}, trial.output("scaled", size, kRounded)});
  float* limited = trial.updated(
      "limited", with_nan_and_infinity(trial.random().uniform(size, -3, 3)), kRounded);
  trial.run(Standardize{rows, batch, limited, scaling, limited, 2});

  std::vector<float> bounds = trial.random().uniform(Index{2} * rows, 0.5F, 2);
  for (Index row = 0; row < rows; ++row) bounds[2 * row] *= -1;
  float* confined =
      trial.updated("confined", with_nan_and_infinity(trial.random().uniform(size, -3, 3)));
  trial.run(Confine{rows, batch.samples(), confined, trial.input("bounds", bounds), confined});
}

void sums_and_records(Trial& trial, const ChainSizes& sizes) {
  const Batch batch = sizes.batch;
  constexpr Index kProducts = 7;
  std::vector<std::int32_t> table =
      trial.random().indices(kProducts * ProductSums::kFactors, 0, sizes.sites);
  table[2] = table[4] = table[5] = table[8] = kNoRow;
  trial.run(ProductSums{kProducts, batch, trial.input("table", table),
                        trial.uniform("source", sizes.sites * batch.samples()), 0.5F,
                        trial.output("sums", kProducts * batch.groups, kRounded)});

  const Index rows = Index{sizes.sites} * 23;
  constexpr Index kRecords = 11;
  trial.run(DrawRecords{
      rows, batch, kRecords, sizes.slots, trial.uniform("pool", kRecords * sizes.slots * rows),
      trial.draws(trial.clock_at(5)), trial.output("drawn", rows * batch.samples())});
}

// Some log deviations are above their limit.
Conditionals random_conditionals(Trial& trial, const ChainSizes& sizes) {
  const Index columns = sizes.sites * sizes.batch.samples();
  return {
      sizes.sites,
      sizes.slots,
      sizes.components,
      sizes.batch,
      trial.uniform("head", columns * Conditionals::kHeadRows * sizes.components, -1, 1.3F),
      trial.uniform("predecessors", sizes.slots * columns),
      trial.uniform("coefficients", sizes.batch.groups * sizes.slots * sizes.sites, -0.4F, 0.4F),
      trial.uniform("log widths", sizes.sites * sizes.batch.groups, -0.5F, 0)};
}

void chain_energy(Trial& trial, const ChainSizes& sizes) {
  constexpr Tolerance kSlope{.absolute = 1e-4, .relative = 1e-4};
  const Index columns = sizes.sites * sizes.batch.samples();
  std::vector<float> points = trial.random().uniform(columns, -2, 2);
  points.front() = 25;  // where every component's density underflows
  ChainEnergy op{random_conditionals(trial, sizes), trial.input("points", points),
                 trial.uniform("scales", sizes.sites * sizes.batch.groups, 0.1F, 10),
                 trial.output("energies", columns, kRounded)};
  trial.run(op);
  op.output = trial.output("point gradient", columns, kSlope);
  op.outer = trial.uniform("outer", sizes.batch.samples());
  op.head_gradient =
      trial.output("head gradient", columns * Conditionals::kHeadRows * sizes.components, kSlope);
  trial.run(op);
}

void chain_draw(Trial& trial, const ChainSizes& given) {
  const ChainSizes sizes{
      1, given.slots, given.components, {given.batch.groups, 2 * given.batch.group_size}};
  const Index samples = sizes.batch.samples();
  ChainDraw op{random_conditionals(trial, sizes),
               trial.uniform("normals", ChainDraw::kNormals * samples / 2, -2, 2)};
  for (const float* sensor : {op.sensor, trial.uniform("sensor", 2 * sizes.batch.groups, 0, 3)}) {
    op.sensor = sensor;
    op.points = trial.output("points", samples, kRounded);
    op.energies = trial.accumulated("energies", samples, kRounded);
    trial.run(op);
  }
}

// Every third group keeps its particles.
void resample_and_trace(Trial& trial, const ChainSizes& sizes) {
  const Batch batch{sizes.batch.groups, 7 * sizes.batch.group_size};
  const Index samples = batch.samples();
  std::vector<float> weights = trial.random().weights(batch);
  for (Index s = 1; s < samples; s += 7) weights[s] = 0;
  std::vector<double> effective_sizes(batch.groups);
  for (Index group = 0; group < batch.groups; ++group)
    effective_sizes[group] = static_cast<double>(group % 3);
  const NormalizeWeights weighed{batch, trial.accumulated("energies", samples, kRounded),
                                 trial.updated("weights", weights), nullptr,
                                 trial.updated("effective sizes", effective_sizes)};
  trial.run(ResampleGroups{weighed, 1.5, trial.draws().stream, 9,
                           trial.output<std::int32_t>("ancestors", samples)});

  std::vector<std::int32_t> order(sizes.sites);
  std::iota(order.rbegin(), order.rend(), 0);
  trial.run(TraceAncestors{
      sizes.sites, 1 + sizes.components, sizes.components - 1, samples, trial.input("order", order),
      trial.indices("all ancestors", sizes.sites * samples, 0, samples),
      trial.uniform("drawn", sizes.sites * samples), trial.output("paths", sizes.sites * samples)});
}

// sites, slots, components, {groups, group size}
constexpr ChainSizes kChains[] = {
    {7, 3, 2, {5, 7}}, {1, 1, 1, {1, 1}}, {3, 12, 3, {2, 83}}, {4, 2, 1, {37, 1}}};

}  // namespace

void add_chain_cases(Table& table) {
  const auto label = [](const ChainSizes& sizes) {
    return fmt::format("{} sites of {}x{}, batch {}x{}", sizes.sites, sizes.slots, sizes.components,
                       sizes.batch.groups, sizes.batch.group_size);
  };
  table.add_each("rows", row_steps, kChains, label);
  table.add_each("sums_and_records", sums_and_records, kChains, label);
  table.add_each("chain_energy", chain_energy, kChains, label);
  table.add_each("chain_draw", chain_draw, kChains, label);
  table.add_each("resample_and_trace", resample_and_trace, kChains, label);
}

}  // namespace ddf::check
