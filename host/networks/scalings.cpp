#include "host/networks/scalings.hpp"

#include <cmath>
#include <numeric>

#include "core/base/layout.hpp"

namespace ddf {
namespace {

std::vector<float> shifts_and_scales(const Spreads& spreads, int components,
                                     std::span<const double> rows) {
  std::vector<float> shifts;
  std::vector<float> scales;
  for (const double row : rows) {
    const auto below = static_cast<Index>(std::floor(row)) * components;
    const auto above = static_cast<Index>(std::ceil(row)) * components;
    for (int i = 0; i < components; ++i) {
      const auto between = [&](const std::vector<double>& values) {
        return std::lerp(values[below + i], values[above + i], row - std::floor(row));
      };
      shifts.push_back(static_cast<float>(between(spreads.mean)));
      scales.push_back(static_cast<float>(1 / between(spreads.sd)));
    }
  }
  append(shifts, scales);
  return shifts;
}

}  // namespace

Scalings::Scalings(Backend& backend, const Spreads& spreads, int components,
                   std::span<const double> rows)
    : components_(components), values_(backend, shifts_and_scales(spreads, components, rows)) {}

Scalings Scalings::of_states(Backend& backend, const Problem& problem,
                             const Climatology& climatology) {
  std::vector<double> rows(problem.time.count + 1);
  std::iota(rows.begin(), rows.end(), 0);
  return {backend, climatology.paths, problem.states(), rows};
}

Scalings Scalings::of_observations(Backend& backend, const Problem& problem,
                                   const Climatology& climatology) {
  std::vector<double> rows(problem.time.count);
  std::iota(rows.rbegin(), rows.rend(), 0);
  return {backend, climatology.observations, problem.observed(), rows};
}

Standardization Scalings::from(Index row) const {
  const float* shift = values_.data() + row * components_;
  return {shift, shift + values_.size() / 2};
}

}  // namespace ddf
