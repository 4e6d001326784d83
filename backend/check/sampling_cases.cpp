// Choosing columns, and kernel density sums.
#include <fmt/core.h>

#include <algorithm>
#include <cmath>
#include <functional>

#include "backend/check/table.hpp"

namespace ddf::check {
namespace {

struct Columns {
  int rows;
  Index from;
  Index count;
  bool option = false;  ///< A clock for draws; energies for a kernel sum.

  std::string label() const { return fmt::format("d {}, {} from {}", rows, count, from); }
};

void draw_columns(Trial& trial, const Columns& setup) {
  trial.run(DrawColumns{setup.rows, setup.from, trial.uniform("pool", setup.rows * setup.from),
                        setup.count, trial.draws(setup.option ? trial.clock_at(11) : nullptr),
                        trial.output("drawn", setup.rows * setup.count)});
}

void gather_columns(Trial& trial, const Columns& setup) {
  trial.run(GatherColumns{setup.rows, setup.from, trial.uniform("source", setup.rows * setup.from),
                          setup.count, trial.indices("columns", setup.count, 0, setup.from),
                          trial.output("gathered", setup.rows * setup.count)});
}

struct Ancestry {
  Index samples;
  Index count;
  double offset = 0.37;
  std::vector<float> weights;  ///< Empty for random ones.
  Resampling scheme = Resampling::kSystematic;
};

void resample(Trial& trial, const Ancestry& setup) {
  const std::vector<float> weights =
      setup.weights.empty() ? trial.random().weights({1, setup.samples}) : setup.weights;
  trial.run(Resample{setup.samples, trial.input("weights", weights), setup.scheme, setup.offset,
                     trial.draws().stream, setup.count,
                     trial.output<std::int32_t>("ancestors", setup.count)});
}

void add_schemes(Table& table, const std::string& label, Ancestry setup, bool quick = false) {
  table.add("resample/systematic, " + label, resample, setup).quick = quick;
  setup.scheme = Resampling::kMultinomial;
  table.add("resample/multinomial, " + label, resample, setup);
}

void add_resampling_cases(Table& table) {
  const double almost_one = std::nextafter(1.0, 0.0);
  add_schemes(table, "127 from 129", {129, 127}, true);
  add_schemes(table, "1 from 1", {1, 1});
  add_schemes(table, "129 from 3", {3, 129});
  add_schemes(table, "33 from 9001", {9001, 33});
  add_schemes(table, "4500 from 4500", {4500, 4500});
  add_schemes(table, "ten tenths", {10, 10, almost_one, std::vector<float>(10, 0.1F)});
  add_schemes(table, "a total below one", {3, 7, almost_one, {0.3F, 0.3F, 0.3F}});
  add_schemes(table, "zeros last", {5, 4, almost_one, {0.5F, 0, 0.5F, 0, 0}});
  add_schemes(table, "zeros first, and ties", {6, 4, 0, {0, 0, 0.25F, 0.25F, 0, 0.5F}});
}

struct Kernels {
  int dimension;
  std::vector<float> centres, energies, points;
  bool nan = false;
};

void given_kernels(Trial& trial, const Kernels& setup) {
  const Tolerance close{.absolute = 1e-5, .relative = 2e-6, .nan = setup.nan};
  const Index count = std::ssize(setup.points) / setup.dimension;
  trial.run(KernelSum{
      setup.dimension, std::ssize(setup.centres) / setup.dimension,
      trial.input("centres", setup.centres), trial.input("energies", setup.energies), count,
      trial.input("points", setup.points), trial.output<double>("log sums", count, close)});
}

Kernels draw_kernels(Random& random, const Columns& setup, float centre = 0) {
  return {setup.rows, random.uniform(setup.rows * setup.from, centre - 2, centre + 2),
          random.uniform(setup.option ? setup.from : 0, -2, 6),
          random.uniform(setup.rows * setup.count, centre - 4, centre + 4)};
}

void random_kernels(Trial& trial, const Columns& setup) {
  given_kernels(trial, draw_kernels(trial.random(), setup));
}

/// Expanding the square of a difference would lose every digit here.
void kernels_far_from_zero(Trial& trial) {
  given_kernels(trial, draw_kernels(trial.random(), {4, 70, 9}, 1e4F));
}

/// Whole tiles, and whole shares of a thread or block, have no weight.
void kernels_mostly_without_weight(Trial& trial) {
  Kernels setup = draw_kernels(trial.random(), {1, 4500, 3, true});
  std::fill_n(setup.energies.begin(), 2500, kInfinity);
  std::fill_n(setup.energies.begin() + 3000, 1500, kInfinity);
  given_kernels(trial, setup);
}

void add_kernel_cases(Table& table) {
  table.add("kernel_sum/d 2, 9 from 70, weighted", random_kernels, {2, 70, 9, true}).quick = true;
  constexpr Columns kSizes[] = {{1, 1, 1},    {1, 127, 129}, {4, 129, 33},
                                {10, 300, 7}, {100, 70, 5},  {1, 9001, 3}};
  for (Columns setup : kSizes) {
    table.add("kernel_sum/" + setup.label(), random_kernels, setup);
    setup.option = true;
    table.add("kernel_sum/" + setup.label() + ", weighted", random_kernels, setup);
  }
  table.add("kernel_sum/far in the tail", given_kernels,
            {1, {-1, 0, 0.5F, 2}, {}, {0, 100, -1e6F}});
  table.add("kernel_sum/identical samples", given_kernels,
            {3, {1, 1, 2, 2, 3, 3}, {}, {1, 0, 2, 0, 3, 0}});
  table.add("kernel_sum/a NaN point", given_kernels, {1, {0, 1}, {}, {0, kNan, 2}, true});
  table.add("kernel_sum/a NaN sample", given_kernels, {1, {0, kNan, 1}, {}, {0, 2}, true});
  table.add("kernel_sum/a NaN energy", given_kernels, {1, {0, 1, 2}, {kNan, 0, 0}, {0, 2}, true});
  table.add("kernel_sum/far from zero", kernels_far_from_zero);
  table.add("kernel_sum/mostly without weight", kernels_mostly_without_weight);
}

}  // namespace

void add_sampling_cases(Table& table) {
  constexpr Columns kSizes[] = {
      {4, 300, 33, true}, {1, 1, 1}, {10, 33, 127}, {100, 127, 129, true}, {1, 129, 4500}};
  table.add_each("draw_columns", draw_columns, kSizes, std::mem_fn(&Columns::label));
  table.add_each("gather_columns", gather_columns, kSizes, std::mem_fn(&Columns::label));
  add_resampling_cases(table);
  add_kernel_cases(table);
}

}  // namespace ddf::check
