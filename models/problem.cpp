#include "models/problem.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <charconv>
#include <cmath>
#include <span>
#include <utility>

#include "core/base/layout.hpp"
#include "models/domain.hpp"
#include "models/local.hpp"

namespace ddf {
namespace {

/// Each pivot is set against its own diagonal entry, so the states' units do not matter.
bool is_regular(const CovarianceMatrix& a) {
  const std::vector<double>& variances = a.diagonal_entries();
  if (a.is_diagonal()) return std::ranges::min(variances) > 0;
  const auto cholesky = Cholesky::of(a);
  for (Index i = 0; cholesky && i < a.rows(); ++i) {
    if (std::pow(cholesky->factor()(i, i), 2) < 1e-12 * variances[i]) return false;
  }
  return cholesky.has_value();
}

/// Whether turning a ring of so many cells by one leaves the Gaussian as it is.
bool repeats_round(const Gaussian& gaussian, int cells) {
  const Index size = std::ssize(gaussian.mean);
  const auto turned = [&](Index i) { return (i + size / cells) % size; };
  for (Index i = 0; i < size; ++i) {
    if (gaussian.mean[i] != gaussian.mean[turned(i)]) return false;
    if (gaussian.covariance(i, i) != gaussian.covariance(turned(i), turned(i))) return false;
    for (Index j = 0; j < size && !gaussian.covariance.is_diagonal(); ++j) {
      if (gaussian.covariance(i, j) != gaussian.covariance(turned(i), turned(j))) return false;
    }
  }
  return size % cells == 0;
}

CovarianceMatrix in_units(const CovarianceMatrix& stated, const Axes& axes) {
  if (stated.is_diagonal()) {
    std::vector<double> variances = stated.diagonal_entries();
    for (Index i = 0; i < stated.rows(); ++i) variances[i] /= axes.unit[i] * axes.unit[i];
    return CovarianceMatrix::diagonal(std::move(variances));
  }
  Matrix covariance = stated.dense();
  for (Index i = 0; i < covariance.rows(); ++i) {
    for (Index j = 0; j < covariance.columns(); ++j)
      covariance(i, j) /= axes.unit[i] * axes.unit[j];
  }
  return covariance;
}

CovarianceMatrix diffusivity_at(const Problem& problem, std::span<const double> x) {
  const LocalModel model(problem, problem.first_context());
  if (problem.traits().coupled_noise) return model.diffusivity(x);
  model.check_motion(x);
  return CovarianceMatrix::diagonal(model.diffusivities(x));
}

}  // namespace

bool has_singular_diffusion(const Problem& problem) {
  const Gaussian prior = match_moments(problem.path_prior);
  for (const double deviations : {0.0, 0.37, -0.61}) {
    std::vector<double> x = prior.mean;
    for (Index i = 0; i < std::ssize(x); ++i)
      x[i] += deviations * std::sqrt(prior.covariance(i, i));
    try {
      if (is_regular(diffusivity_at(problem, x))) return false;
    } catch (const DomainError&) {
      return false;  // That is the fault to report, where a path meets it.
    }
  }
  return true;
}

bool has_known_start(const Problem& problem) {
  return !std::ranges::all_of(problem.prior, is_regular, &Gaussian::covariance);
}

Context Problem::context(double at, std::span<const double> input_values) const {
  Context values;
  values.reserve(1 + input_values.size() + parameters.size());
  values.push_back(at);
  append(values, input_values);
  append(values, parameters);
  return values;
}

Context Problem::first_context() const {
  return context(time.start, inputs.table ? inputs.table->at(time.start, inputs.interpolation)
                                          : std::vector<double>(inputs.names.size(), 1));
}

double TimeGrid::time(int k) const {
  if (starts_observed && k > 0) --k;
  if (k == 0) return start;
  // Far from zero 15 digits would be coarser than the sum itself.
  if (std::abs(start) > 1e6 * step) return start + k * step;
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
  const int period = problem.resets.empty() ? problem.traits().ring_period : 0;
  if (period == 0 || problem.states() % period != 0) return 1;
  const int cells = problem.states() / period;
  const auto repeats = [&](const Gaussian& part) { return repeats_round(part, cells); };
  const Gaussian noise{std::vector<double>(problem.observed()), problem.noise};
  return repeats(noise) && std::ranges::all_of(problem.prior, repeats) ? cells : 1;
}

Problem framed(const Problem& problem, const Frame& frame) {
  ModelText text = problem.formulas->text;
  text.frame = frame;
  Problem result = problem;
  result.formulas = compile_model(std::move(text));
  result.noise = in_units(problem.noise, frame.observations);
  for (Mixture* mixture : {&result.prior, &result.path_prior}) {
    for (Gaussian& part : *mixture) {
      for (int i = 0; i < problem.states(); ++i)
        part.mean[i] = frame.states.from_user(part.mean[i], i);
      part.covariance = in_units(part.covariance, frame.states);
    }
  }
  return result;
}

}  // namespace ddf
