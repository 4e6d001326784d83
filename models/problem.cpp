#include "models/problem.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <charconv>
#include <cmath>
#include <utility>

#include "models/domain.hpp"
#include "models/local.hpp"

namespace ddf {
namespace {

/// Each pivot is set against its own diagonal entry, so the states' units do not matter.
bool is_regular(const Matrix& a) {
  const std::vector<double> variances = a.diagonal_entries();
  if (a.is_diagonal()) return std::ranges::min(variances) > 0;
  const auto cholesky = Cholesky::of(a);
  for (Index i = 0; cholesky && i < a.rows(); ++i) {
    if (std::pow(cholesky->factor()(i, i), 2) < 1e-12 * variances[i]) return false;
  }
  return cholesky.has_value();
}

bool repeats_round(const Gaussian& gaussian, int cells) {
  const Index size = std::ssize(gaussian.mean);
  const auto turned = [&](Index i) { return (i + size / cells) % size; };
  for (Index i = 0; i < size; ++i) {
    if (gaussian.mean[i] != gaussian.mean[turned(i)]) return false;
    for (Index j = 0; j < size; ++j) {
      if (gaussian.covariance(i, j) != gaussian.covariance(turned(i), turned(j))) return false;
    }
  }
  return size % cells == 0;
}

}  // namespace

bool has_singular_diffusion(const Problem& problem) {
  const Gaussian prior = match_moments(problem.path_prior);
  for (const double deviations : {0.0, 0.37, -0.61}) {
    std::vector<double> x = prior.mean;
    for (Index i = 0; i < std::ssize(x); ++i)
      x[i] += deviations * std::sqrt(prior.covariance(i, i));
    try {
      if (is_regular(diffusivity_at(problem.dynamics, x))) return false;
    } catch (const DomainError&) {
      return false;  // That is the fault to report, where a path meets it.
    }
  }
  return true;
}

Gaussian match_moments(const Mixture& mixture) {
  const Index d = std::ssize(mixture.front().mean);
  Matrix mean(d, 1);
  for (const Gaussian& part : mixture) mean = mean + part.weight * Matrix::column(part.mean);
  Matrix covariance(d, d);
  for (const Gaussian& part : mixture) {
    const Matrix offset = Matrix::column(part.mean) - mean;
    covariance = covariance + part.weight * (part.covariance + offset * offset.transposed());
  }
  return {std::as_const(mean).values(), covariance};
}

double TimeGrid::time(int k) const {
  const double magnitude = std::max({std::abs(start), k * step, step});
  const int decimals = std::max(14 - static_cast<int>(std::floor(std::log10(magnitude))), 0);
  double value = start + k * step;
  const std::string digits = fmt::format("{:.{}f}", value, decimals);
  std::from_chars(digits.data(), digits.data() + digits.size(), value);
  return value == 0 ? 0 : value;  // never −0
}

std::vector<double> TimeGrid::times() const {
  std::vector<double> all(count);
  for (int k = 0; k < count; ++k) all[k] = time(k + 1);
  return all;
}

int lattice_cells(const Problem& problem) {
  const int period = ring_period(problem.dynamics);
  if (period == 0 || problem.states() % period != 0) return 1;
  const int cells = problem.states() / period;
  const auto repeats = [&](const Gaussian& part) { return repeats_round(part, cells); };
  return repeats(problem.observation_noise()) && std::ranges::all_of(problem.prior, repeats) ? cells
                                                                                             : 1;
}

}  // namespace ddf
