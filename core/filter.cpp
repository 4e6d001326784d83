#include "core/filter.hpp"

#include <cmath>

namespace ddf {

Gaussian Filter::moments(Index member) {
  constexpr Index kDraws = 4096;
  const Estimate own = estimates()[member];
  const Index d = std::ssize(own.mean);
  const std::vector<double> all = sample(kDraws);
  Matrix draws(kDraws, d, std::span(all).subspan(member * kDraws * d, kDraws * d));
  for (Index s = 0; s < kDraws; ++s) {
    for (Index i = 0; i < d; ++i) draws(s, i) -= own.mean[i];
  }
  const Matrix sums = draws.transposed() * draws;
  std::vector<double> scales = own.sd;
  for (Index i = 0; i < d; ++i) scales[i] = sums(i, i) > 0 ? scales[i] / std::sqrt(sums(i, i)) : 0;
  return {own.mean, congruence(Matrix::diagonal(scales), sums)};
}

std::vector<Particles> Filter::particles() {
  const Index d = std::ssize(estimates().front().mean);
  const std::vector<double> draws = sample(kManyDraws);
  std::vector<Particles> all;
  for (std::span rest = draws; !rest.empty(); rest = rest.subspan(kManyDraws * d))
    all.push_back({Matrix(kManyDraws, d, rest.first(kManyDraws * d))});
  return all;
}

}  // namespace ddf
