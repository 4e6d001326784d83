// Weights, moments and linear maps of an ensemble.
#include <fmt/core.h>

#include <algorithm>

#include "backend/check/table.hpp"

namespace ddf::check {
namespace {

void run_normalize(Trial& trial, Batch batch, const std::vector<float>& energies, bool nan) {
  const Tolerance logarithm{.absolute = 3e-6, .relative = 3e-7, .nan = nan};
  const Tolerance ratio{.absolute = 1e-30, .relative = 2e-5, .nan = nan};
  trial.run(NormalizeWeights{batch, trial.updated("energies", energies, logarithm),
                             trial.output("weights", batch.samples(), ratio),
                             trial.output<double>("log sums", batch.groups, logarithm),
                             trial.output<double>("effective sizes", batch.groups, ratio)});
}

struct WeightSetup {
  Batch batch;
  float low = -3, high = 9;  ///< The range of the energies.
};

void normalize(Trial& trial, const WeightSetup& setup) {
  const Index samples = setup.batch.samples();
  run_normalize(trial, setup.batch, trial.random().uniform(samples, setup.low, setup.high), false);
}

/// A group each: some weights of zero, no others, a NaN, and one that these must not touch.
void normalize_not_finite(Trial& trial) {
  constexpr Index kSize = 70;
  std::vector<float> energies = trial.random().uniform(4 * kSize);
  std::fill_n(energies.begin(), kSize - 3, kInfinity);
  std::fill_n(energies.begin() + kSize, kSize, kInfinity);
  energies[2 * kSize + 40] = kNan;
  run_normalize(trial, {4, kSize}, energies, true);
}

struct Samples {
  Batch batch;
  int rows = 1;
  int other_rows = 1;
  bool option = false;  ///< Weights, or for an affine map a share of the old output.
  bool nan = false;     ///< Whether one value is NaN.
  float centre = 0;     ///< The values lie within one of this.

  const float* values(Trial& trial, int count) const {
    std::vector<float> all =
        trial.random().uniform(count * batch.samples(), centre - 1, centre + 1);
    if (nan) all[all.size() / 2] = kNan;
    return trial.input("values", all);
  }
  const float* weights(Trial& trial) const {
    return option ? trial.input("weights", trial.random().weights(batch)) : nullptr;
  }
  /// The centres are no floats, so that rounding them to one shows.
  CentredRows centred(Trial& trial, int count) const {
    std::vector<double> centres(count, centre);
    for (double& own : centres) own += trial.random().between(-0.3F, 0.3F);
    return {count, values(trial, count), trial.input("centres", centres)};
  }
};

void moments(Trial& trial, const Samples& setup) {
  const Tolerance close{.absolute = 1e-6, .nan = setup.nan};
  const Index count = setup.batch.groups * setup.rows;
  trial.run(Moments{setup.batch, setup.rows, setup.values(trial, setup.rows), setup.weights(trial),
                    trial.output<double>("means", count, close),
                    trial.output<double>("variances", count, close)});
}

void moments_of_uneven_total(Trial& trial) {
  constexpr Tolerance kClose{.absolute = 1e-6};
  trial.run(Moments{{2, 33},
                    1,
                    trial.uniform("values", 66, 4, 6),
                    trial.uniform("weights", 66, 0, 1),
                    trial.output<double>("means", 2, kClose),
                    trial.output<double>("variances", 2, kClose)});
}

void covariance(Trial& trial, const Samples& setup) {
  const Tolerance close{.absolute = 1e-6, .nan = setup.nan};
  const CentredRows left = setup.centred(trial, setup.rows);
  const CentredRows right =
      setup.rows == setup.other_rows ? left : setup.centred(trial, setup.other_rows);
  trial.run(Covariance{setup.batch.samples(), left, right, setup.weights(trial),
                       trial.output<double>("result", Index{left.rows} * right.rows, close)});
}

void affine_map(Trial& trial, const Samples& setup) {
  const Tolerance close{.absolute = 1e-6, .of_peak = 3e-6, .nan = setup.nan};
  const Index count = setup.other_rows * setup.batch.samples();
  trial.run(AffineMap{setup.batch.samples(), setup.centred(trial, setup.rows), setup.other_rows,
                      trial.uniform("matrix", Index{setup.other_rows} * setup.rows),
                      trial.uniform("bias", setup.other_rows), setup.option ? 0.75F : 0,
                      setup.option ? trial.accumulated("output", count, close)
                                   : trial.output("output", count, close)});
}

void add_statistics(Table& table, const Samples& setup, const char* remark, bool quick = false) {
  const std::string weighted = setup.option ? ", weighted" : "";
  table
      .add(fmt::format("moments/d {}, batch {}x{}{}{}", setup.rows, setup.batch.groups,
                       setup.batch.group_size, weighted, remark),
           moments, setup)
      .quick = quick;
  const std::string label = fmt::format("{} by {}, {} samples{}", setup.rows, setup.other_rows,
                                        setup.batch.samples(), remark);
  table.add("covariance/" + label + weighted, covariance, setup).quick = quick;
  table.add("affine_map/" + label + (setup.option ? ", kept" : ""), affine_map, setup).quick =
      quick;
}

}  // namespace

void add_ensemble_cases(Table& table) {
  table.add("normalize/batch 3x43", normalize, {{3, 43}}).quick = true;
  for (const Batch batch : {Batch{1, 1}, Batch{33, 1}, Batch{1, 127}, Batch{2, 9001}}) {
    table.add(fmt::format("normalize/batch {}x{}", batch.groups, batch.group_size), normalize,
              {batch});
  }
  table.add("normalize/every sample far from the data", normalize, {{2, 129}, 5e15F, 5.001e15F});
  table.add("normalize/weights beyond a float's range", normalize, {{2, 129}, -1000, -700});
  table.add("normalize/infinite and NaN energies", normalize_not_finite);

  add_statistics(table, {{1, 70}, 3, 2, true}, "", true);
  constexpr Samples kSizes[] = {{{1, 1}, 1, 1},     {{1, 127}, 4, 4},  {{1, 129}, 10, 5},
                                {{1, 33}, 100, 25}, {{1, 35}, 5, 100}, {{1, 9001}, 2, 1}};
  for (Samples setup : kSizes) {
    add_statistics(table, setup, "");
    setup.option = true;
    add_statistics(table, setup, "");
  }
  add_statistics(table, {{1, 35}, 140, 120, true}, "");  // on a GPU, by cuBLAS
  add_statistics(table, {{1, 300}, 2, 3, true, false, 1e4F}, ", far from zero");
  add_statistics(table, {{1, 129}, 3, 2, true, true}, ", a NaN");
  table.add("moments/d 4, batch 5x43", moments, {{5, 43}, 4});
  table.add("moments/d 3, batch 7x9, weighted", moments, {{7, 9}, 3, 1, true});
  table.add("moments/weights that do not sum to one", moments_of_uneven_total);
}

}  // namespace ddf::check
