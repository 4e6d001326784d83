#include "backend/check/check.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>
#include <limits>

#include "backend/check/table.hpp"

namespace ddf::check {
namespace {

constexpr double kBeyondAnyTolerance = std::numeric_limits<double>::infinity();

std::vector<Outcome> run_on(const Case& test, Backend& backend, Precision precision) {
  Trial trial(backend, precision);
  test.run(trial);
  return trial.outcomes();
}

double finite_peak(const std::vector<double>& values) {
  double peak = 0;
  for (const double value : values) {
    if (std::isfinite(value)) peak = std::max(peak, std::abs(value));
  }
  return peak;
}

/// The error as a multiple of what is allowed; never NaN.
double excess(double value, double expected, const Tolerance& tolerance, double peak) {
  if (value == expected) return 0;
  if (tolerance.nan && std::isnan(value) && std::isnan(expected)) return 0;
  if (!std::isfinite(value) || !std::isfinite(expected)) return kBeyondAnyTolerance;
  const double allowed =
      tolerance.absolute + tolerance.relative * std::abs(expected) + tolerance.of_peak * peak;
  if (allowed == 0 || (tolerance.exact_zeros && expected == 0)) return kBeyondAnyTolerance;
  return std::abs(value - expected) / allowed;
}

Verdict judge(const Outcome& subject, const Outcome& reference) {
  if (!subject.fault.empty()) return {false, kBeyondAnyTolerance, subject.fault};
  if (!reference.fault.empty()) {
    return {false, kBeyondAnyTolerance, "in the reference, " + reference.fault};
  }
  const double peak = finite_peak(reference.values);
  double worst = 0;
  std::size_t at = 0;
  for (std::size_t i = 0; i < subject.values.size(); ++i) {
    const double error = excess(subject.values[i], reference.values[i], subject.tolerance, peak);
    if (error > worst) at = i;
    worst = std::max(worst, error);
  }
  if (worst == 0) return {};
  return {worst <= 1, worst,
          fmt::format("{}[{}] is {:.9g} where the reference has {:.9g}", subject.name, at,
                      subject.values[at], reference.values[at])};
}

}  // namespace

std::vector<Case> cases() {
  Table table;
  add_mlp_cases(table);
  add_layer_cases(table);
  add_mixture_cases(table);
  add_chain_cases(table);
  add_model_cases(table);
  add_gaussian_cases(table);
  add_training_cases(table);
  add_ensemble_cases(table);
  add_analysis_cases(table);
  add_transform_cases(table);
  add_sampling_cases(table);
  add_replay_cases(table);
  return std::move(table.cases);
}

Verdict compare(const Case& test, Backend& subject, Backend& reference, Precision precision) {
  const std::vector<Outcome> found = run_on(test, subject, precision);
  const std::vector<Outcome> expected = run_on(test, reference, precision);
  Verdict verdict;
  for (std::size_t i = 0; i < found.size(); ++i) {
    Verdict own = judge(found[i], expected[i]);
    if (own.worst > verdict.worst) verdict = std::move(own);
  }
  return verdict;
}

}  // namespace ddf::check
