#include "host/fit/maximum.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <array>
#include <cmath>

#include "core/decompositions.hpp"
#include "core/nearest.hpp"
#include "core/statistics.hpp"

namespace ddf::fit {
namespace {

constexpr double kNormalQuantile = 1.959963984540054;
/// In standard errors.
constexpr std::array kProfileSteps{-3.0, -2.25, -1.5, -0.75, 0.0, 0.75, 1.5, 2.25, 3.0};

/// How the other coordinates follow one, and the axes along which they may then still move.
struct Ridge {
  Point direction;
  Matrix others;
};

Ridge ridge_of(const Peak& peak, const Landscape& landscape, Index i) {
  const Index size = peak.axes.rows();
  const Matrix turned = peak.axes * triangularize(peak.axes.block(i, 0, 1, size), size).rotation;
  Point direction = column_of(turned, 0);
  const double error = peak.standard_error(i);
  const double step =
      std::isinf(error) ? 0.3 : std::min(error, landscape.is_curved[i] ? 1.5 : error);
  return {along(Point(size), direction, step / direction[i]), turned.block(0, 1, size, size - 1)};
}

// A noisy evidence is taken along the ridge of its quadratic, with no search.
void add_profile(const Evidence& evidence, const Search& search, Index i,
                 ParameterEstimate& estimate) {
  const Peak& peak = search.peak();
  const Landscape landscape = search.landscape();
  const Ridge ridge = ridge_of(peak, landscape, i);
  const Task task = [&](Index k, const Height& height) {
    const Point start = along(peak.point, ridge.direction, kProfileSteps.at(k));
    const Effort effort{evidence.is_noisy() ? 0 : 10 * static_cast<int>(start.size()), 1e-2};
    return std::vector{search.values_at(start)[search.free()[i]],
                       climb(height, start, ridge.others, effort).height - peak.height};
  };
  for (const std::vector<double>& found : landscape.share(kProfileSteps.size(), task)) {
    if (!Matrix::column(found).is_finite()) continue;
    estimate.profile_values.push_back(found[0]);
    estimate.profile_heights.push_back(found[1]);
  }
}

void add_errors(const Unknown& unknown, const Peak& peak, Index i, ParameterEstimate& estimate) {
  const double error = peak.standard_error(i);
  if (std::isinf(error)) return;
  const double slope = unknown.slope(peak.point[i]);
  estimate.error = slope * error;
  estimate.low = unknown.value(peak.point[i] - kNormalQuantile * error);
  estimate.high = unknown.value(peak.point[i] + kNormalQuantile * error);
  if (!peak.monte_carlo_errors.empty())
    estimate.monte_carlo_error = slope * peak.monte_carlo_errors[i];
}

void warn_of_errors(const Evidence& evidence, const Search& search, FitResult& result) {
  std::vector<std::string> flat;
  for (std::size_t k = 0; k < result.parameters.size(); ++k) {
    const ParameterEstimate& own = result.parameters[k];
    const Unknown& unknown = evidence.unknowns()[k];
    const bool is_low = own.value - unknown.lower < unknown.upper - own.value;
    if (std::ranges::count(search.free(), k) == 0) {
      result.warnings.push_back(fmt::format(
          "{} is on its {} bound of {}, so it has no standard error, and the others' take it as "
          "known",
          own.name, is_low ? "lower" : "upper", is_low ? unknown.lower : unknown.upper));
    } else if (!own.error) {
      flat.push_back(own.name);
    }
  }
  if (flat.empty()) return;
  result.warnings.push_back(
      flat.size() == 1
          ? fmt::format(
                "the likelihood is flat in {}: the data do not determine it, so its estimate "
                "is arbitrary and has no standard error; take it out of [fit]",
                flat.front())
          : fmt::format("the likelihood is flat along a direction that changes {}: the data do not "
                        "determine them all, so their estimates are arbitrary and have no standard "
                        "errors; take one of them out of [fit]",
                        join(flat)));
}

void warn_of_search(const Evidence& evidence, const Search& search, FitResult& result) {
  if (!result.converged) {
    result.warnings.push_back(fmt::format(
        "the fit did not converge: the estimates may not be at a maximum, nor their errors right; "
        "start again from its problem.toml, bound the parameters where the model fails{}",
        evidence.is_noisy() ? ", or raise the particles or members" : ", or raise --starts"));
  }
  const std::vector<Reached>& ends = search.ends();
  if (evidence.is_noisy() || ends.size() < 3 || ends[1].height > ends[0].height - 0.1) return;
  result.warnings.push_back(
      fmt::format("only one of {} starts reached the highest maximum, and the next ended {:.3g} "
                  "lower, so there may be a higher one still; raise --starts",
                  ends.size(), ends[0].height - ends[1].height));
}

}  // namespace

FitResult maximum_likelihood(Evidence& evidence, Search& search) {
  FitResult result{.converged = search.is_settled() && search.peak().converged};
  for (std::size_t k = 0; k < evidence.unknowns().size(); ++k)
    result.parameters.push_back({evidence.unknowns()[k].name(), search.values()[k]});
  evidence.begin_stage("taking profiles");
  for (Index i = 0; i < std::ssize(search.free()); ++i) {
    const std::size_t k = search.free()[i];
    add_errors(evidence.unknowns()[k], search.peak(), i, result.parameters[k]);
    add_profile(evidence, search, i, result.parameters[k]);
  }
  warn_of_search(evidence, search, result);
  warn_of_errors(evidence, search, result);
  return result;
}

}  // namespace ddf::fit
