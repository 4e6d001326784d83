// The matrices of an ensemble Kalman analysis, and the ensembles of several sequences at once.
#include <fmt/core.h>

#include "backend/check/sample_formulas.hpp"
#include "backend/check/table.hpp"

namespace ddf::check {
namespace {

struct AnalysisSizes {
  int states, observed;
  bool tapered = false;
  bool has_gaps = false;  ///< Every third observation is missing.
};

/// A random symmetric matrix, with `diagonal` added to its diagonal.
const double* symmetric(Trial& trial, Index size, float low, float high, double diagonal) {
  std::vector<double> values = trial.random().doubles(size * size, low, high);
  for (Index i = 0; i < size; ++i) {
    for (Index j = 0; j < i; ++j) values[j * size + i] = values[i * size + j];
    values[i * size + i] += diagonal;
  }
  return trial.input("symmetric matrix", values);
}

FactorInnovations innovations_of(Trial& trial, const AnalysisSizes& sizes, double diagonal) {
  const Index m = sizes.observed;
  std::vector<double> observations = trial.random().doubles(m, -3, 3);
  for (Index j = 0; sizes.has_gaps && j < m; j += 3) observations[j] = kNan;
  return {
      sizes.observed,
      {symmetric(trial, m, -1, 1, 0), sizes.tapered ? symmetric(trial, m, 0, 1, 0) : nullptr, 1.25},
      symmetric(trial, m, -0.5F, 0.5F, diagonal),
      trial.input("observations", observations),
      trial.input("expected", trial.random().doubles(m))};
}

Operations gain_operations(Trial& trial, const AnalysisSizes& sizes) {
  constexpr Tolerance kDouble{.of_peak = 1e-12};
  constexpr Tolerance kFloat{.of_peak = 2e-7};
  const Index m = sizes.observed;
  const Index size = m * sizes.states;
  FactorInnovations innovations = innovations_of(trial, sizes, 2.0 * sizes.observed);
  innovations.factor = trial.output<double>("factor", (m + 1) * m, kDouble);
  innovations.report = trial.output<double>("report", 2 * m + 1, kDouble);
  const TaperedCovariance cross{
      trial.input("cross", trial.random().doubles(size)),
      trial.input("taper", trial.random().doubles(sizes.tapered ? size : 0)), 1.25};
  return {innovations, KalmanGain{sizes.states, innovations, cross,
                                  trial.input("means", trial.random().doubles(sizes.states)),
                                  sizes.tapered ? 1.1F : 1, trial.output("matrix", size, kFloat),
                                  trial.output("bias", sizes.states, kFloat)}};
}

void kalman_gain(Trial& trial, const AnalysisSizes& sizes) {
  for (const Operation& operation : gain_operations(trial, sizes)) trial.run(operation);
}

void indefinite_innovations(Trial& trial) {
  FactorInnovations op = innovations_of(trial, {1, 3}, -9);
  op.factor = reinterpret_cast<double*>(trial.workspace("factor", Index{2} * 4 * 3));
  op.report = trial.output<double>("report", 7, {.of_peak = 1e-12, .nan = true});
  trial.run(op);
}

/// Every operation of an ensemble's row. Some sequences resample, and they differ in their steps.
Operations ensemble_row(Trial& trial, int sequence) {
  constexpr Tolerance kClose{.absolute = 2e-4, .relative = 2e-4};
  const Index samples = sequence == 3 ? 300 : 37;
  const Batch batch{1, samples};
  const Formulas& model = *sample_models().ring;
  const int d = model.states;
  const int m = model.observed;
  const float* start = trial.uniform("start", d * samples);
  float* states = trial.output("states", d * samples, kClose);
  Operations list;
  if (sequence % 2 == 0) {
    list.emplace_back(copy_floats(d * samples, start, states));
  } else {
    auto* ancestors = trial.output<std::int32_t>("ancestors", samples);
    list.emplace_back(Resample{.samples = samples,
                               .weights = trial.input("old weights", trial.random().weights(batch)),
                               .count = samples,
                               .ancestors = ancestors});
    list.emplace_back(GatherColumns{d, samples, start, samples, ancestors, states});
  }
  float* observed = trial.output("observed", m * samples, kClose);
  float* energies = trial.output("energies", samples, kClose);
  float* weights = trial.output("weights", samples, kClose);
  auto* sums = trial.output<double>("sums", 2 + 2 * d + d * d, kClose);
  const CentredRows centred{d, states, sums + 2};
  const Gaussians noise =
      trial.place(GaussianInputs({.dimension = m, .batch = batch}, trial.random()));
  const Operations rest{
      Propagate{euler_steps(model, samples, 1 + sequence, trial.draws()), states},
      observe_states(model, samples, states, observed),
      SampleGaussians{noise, batch, trial.draws(), observed, true},
      GaussianEnergy{noise, batch, observed, energies},
      NormalizeWeights{batch, energies, weights, sums, sums + 1},
      Moments{batch, d, states, weights, sums + 2, sums + 2 + d},
      Covariance{samples, centred, centred, weights, sums + 2 + Index{2} * d},
      AffineMap{samples, centred, 1, trial.uniform("matrix", d), trial.uniform("bias", 1), 0,
                trial.output("mapped", samples, kClose)},
      // One that has no table kernel.
      Gate{{1, samples}, states, trial.output("gated", samples, kClose)}};
  list.insert(list.end(), rest.begin(), rest.end());
  for (const Operation& operation : gain_operations(trial, {3, 2})) list.push_back(operation);
  return list;
}

void several_sequences(Trial& trial) {
  std::vector<Operations> lists{{}};
  for (int sequence = 0; sequence < 4; ++sequence) lists.push_back(ensemble_row(trial, sequence));
  trial.backend().run_together(lists);
}

constexpr AnalysisSizes kAnalyses[] = {
    {19, 4, true, true}, {1, 1}, {1, 1, false, true}, {3, 33}, {130, 41, true}};

}  // namespace

void add_analysis_cases(Table& table) {
  table.add_each("kalman_gain", kalman_gain, kAnalyses, [](const AnalysisSizes& sizes) {
    return fmt::format("{} by {}{}", sizes.states, sizes.observed,
                       sizes.has_gaps ? ", some missing" : "");
  });
  table.add("kalman_gain/no inverse", indefinite_innovations);
  table.add("together/four ensembles and an empty list", several_sequences).quick = true;
}

}  // namespace ddf::check
