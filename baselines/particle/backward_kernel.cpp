#include "baselines/particle/backward_kernel.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>
#include <optional>

#include "baselines/particle/white_coordinates.hpp"
#include "core/algebra/decompositions.hpp"

namespace ddf {
namespace {

std::vector<double> start_of(const LastSubstep& substep, Index particle) {
  return {substep.starts.row(particle).begin(), substep.starts.row(particle).end()};
}

Matrix noise_from(const LastSubstep& substep, Index start) {
  return substep.transition
      .linearize(substep.path, substep.subinterval, 0, start_of(substep, start))
      .noise();
}

/// Halves the particles along the coordinate in which they span the most units, as a k-d tree does.
void sort_into_cells(std::span<std::int32_t> particles, const Matrix& points,
                     std::span<const double> units, Index cell) {
  if (std::ssize(particles) <= cell) return;
  Index widest = 0;
  double most = 0;
  for (Index i = 0; i < points.columns() && points.columns() > 1; ++i) {
    const auto [low, high] =
        std::ranges::minmax(particles, {}, [&](std::int32_t s) { return points(s, i); });
    const double span = (points(high, i) - points(low, i)) / units[i];
    if (span > most) widest = i;
    most = std::fmax(most, span);
  }
  const Index half = round_up(std::ssize(particles) / 2, cell);
  std::ranges::nth_element(particles, particles.begin() + half, {},
                           [&](std::int32_t s) { return points(s, widest); });
  sort_into_cells(particles.first(half), points, units, cell);
  sort_into_cells(particles.subspan(half), points, units, cell);
}

}  // namespace

BackwardKernel::BackwardKernel(const LastSubstep& substep, const Matrix& ends,
                               std::span<const double> weights)
    : means_(ends.rows(), ends.columns()),
      order_(ends.rows()),
      first_(ends.rows()),
      shares_(ends.rows(), kCell) {
  const std::vector<double> uniforms =
      substep.transition.uniforms(substep.path, substep.subinterval, 0);
  for (Index s = 0; s < ends.rows(); ++s) {
    std::ranges::copy(
        substep.transition.substep(substep.subinterval, uniforms, start_of(substep, s), {}),
        &means_(s, 0));
  }
  std::iota(order_.begin(), order_.end(), 0);
  if (means_.is_finite())
    sort_into_cells(order_, means_, deviations_of(noise_from(substep, 0)), kCell);
  for (Index at = 0; at < ends.rows(); ++at) first_[order_[at]] = at / kCell * kCell;
  for (Index at = 0; at < ends.rows(); at += kCell)
    share(cell_of(order_[at]), substep, ends, weights);
}

std::span<const std::int32_t> BackwardKernel::cell_of(std::int32_t particle) const {
  return std::span(order_).subspan(first_[particle],
                                   std::min(kCell, std::ssize(order_) - first_[particle]));
}

// An end keeps its own start where that has no density, or one that does not explain it, as after a
// clamp.
void BackwardKernel::share(std::span<const std::int32_t> cell, const LastSubstep& substep,
                           const Matrix& ends, std::span<const double> weights) {
  const Index d = ends.columns();
  const bool alike = substep.transition.problem().traits().additive_noise;
  std::vector<std::optional<Whitener>> noises;
  for (const std::int32_t start : cell.first(alike ? 1 : cell.size())) {
    const std::optional<Cholesky> regular = Cholesky::of(noise_from(substep, start));
    noises.push_back(regular ? std::optional(Whitener(*regular)) : std::nullopt);
  }
  std::vector<double> white(d);
  const auto distance = [&](std::size_t end, std::size_t start) {
    const std::optional<Whitener>& noise = noises[alike ? 0 : start];
    return noise ? noise->whiten(ends.row(cell[end]), means_.row(cell[start]), white) : HUGE_VAL;
  };
  const double implausible = 40 + 3 * static_cast<double>(d);
  const auto weight = [&](std::size_t start) { return weights.empty() ? 1 : weights[cell[start]]; };
  for (std::size_t end = 0; end < cell.size(); ++end) {
    const std::span<double> shares = shares_.values().subspan(cell[end] * kCell, cell.size());
    const bool explained = distance(end, end) < implausible;
    double sum = 0;
    for (std::size_t start = 0; explained && start < cell.size(); ++start) {
      const double squares = distance(end, start);
      if (!(squares < 2 * implausible)) continue;
      const double log_ratio = alike ? 0 : noises[start]->log_peak - noises[end]->log_peak;
      sum += shares[start] = weight(start) * std::exp(log_ratio - squares / 2);
    }
    if (sum == 0) sum = shares[end] = 1;
    for (double& part : shares) part /= sum;
  }
}

std::vector<double> BackwardKernel::pull_back(std::span<const double> weights) const {
  std::vector<double> result(weights.size());
  for (std::int32_t end = 0; end < std::ssize(weights); ++end) {
    const std::span<const std::int32_t> cell = cell_of(end);
    for (Index k = 0; k < std::ssize(cell); ++k) result[cell[k]] += weights[end] * shares_(end, k);
  }
  return result;
}

std::int32_t BackwardKernel::draw(std::int32_t end, double uniform) const {
  const std::span<const std::int32_t> cell = cell_of(end);
  for (Index k = 0; k < std::ssize(cell); ++k) {
    uniform -= shares_(end, k);
    if (uniform < 0) return cell[k];
  }
  return end;
}

std::vector<double> share_with_neighbours(const Particles& points, const Particles& particles) {
  constexpr Index kNeighbours = 32;
  const Index count = particles.points.rows();
  Matrix both(count + points.points.rows(), particles.points.columns());
  both.set_block(0, 0, particles.points);
  both.set_block(count, 0, points.points);
  std::vector<std::int32_t> order(both.rows());
  std::iota(order.begin(), order.end(), 0);
  sort_into_cells(order, both, estimate_of(points).sd, kNeighbours);
  std::vector<double> result(count);
  for (Index at = 0; at < both.rows(); at += kNeighbours) {
    const auto cell = std::span(order).subspan(at, std::min(kNeighbours, both.rows() - at));
    double held = 0;
    double given = 0;
    for (const std::int32_t s : cell) {
      held += s < count ? particles.weight(s) : 0;
      given += s < count ? 0 : points.weight(s - count);
    }
    for (const std::int32_t s : cell) {
      if (s < count && held > 0) result[s] = given * (particles.weight(s) / held);
    }
  }
  return result;
}

}  // namespace ddf
