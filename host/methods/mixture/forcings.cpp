#include "host/methods/mixture/forcings.hpp"

#include <algorithm>
#include <cmath>

namespace ddf {

std::vector<float> forcings_across(const Problem& problem, const Spreads& usual,
                                   const InputPath& path, double from, double to) {
  constexpr int kPointsPerHalf = 4;
  const Program& program = problem.formulas->forcings;
  const int count = program.outputs;
  std::vector<float> rows(forcing_rows(problem));
  const auto add = [&](int view, double time, double weight) {
    const std::vector<double> values = program(path.at(time), {});
    for (int j = 0; j < count; ++j) {
      const double standard = (values[j] - usual.mean[j]) / usual.sd[j];
      rows[view * count + j] += static_cast<float>(
          std::isnan(standard) ? 0 : weight * std::clamp(standard, -100.0, 100.0));
    }
  };
  add(0, from, 1);
  // A map sees each of its substeps' starts, and nothing between them.
  const double substeps = problem.map_substeps;
  for (int n = 0; n < 2 * kPointsPerHalf; ++n) {
    const double share = (n + 0.5) / (2 * kPointsPerHalf);
    add(1 + n / kPointsPerHalf,
        std::lerp(from, to,
                  problem.traits().is_map ? std::floor(share * substeps) / substeps : share),
        1.0 / kPointsPerHalf);
  }
  return rows;
}

void append_forcings(std::vector<float>& to, const std::vector<std::vector<float>>& groups,
                     int cells, Index sequences) {
  for (std::size_t row = 0; row < groups.front().size(); ++row) {
    for (int cell = 0; cell < cells; ++cell) {
      for (const std::vector<float>& group : groups)
        to.insert(to.end(), sequences / std::ssize(groups), group[row]);
    }
  }
}

}  // namespace ddf
