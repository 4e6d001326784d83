#include "models/local.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>

#include "models/domain.hpp"
#include "models/formulas.hpp"
#include "models/sde.hpp"

namespace ddf {
namespace {

using HostState = Column<double>;

double length(std::span<const double> vector) {
  return std::sqrt(std::inner_product(vector.begin(), vector.end(), vector.begin(), 0.0));
}

/// The matrix of entry(model, state, i, j), for a compiled model.
template <class Entry>
Matrix tabulate(const Dynamics& dynamics, std::span<const double> x, int rows, int columns,
                const Entry& entry) {
  Matrix result(rows, columns);
  visit_compiled(dynamics, [&](const auto& model) {
    for (int i = 0; i < rows; ++i) {
      for (int j = 0; j < columns; ++j) result(i, j) = entry(model, HostState{x.data(), 1}, i, j);
    }
  });
  return result;
}

Matrix tabulate(const SparseProgram& matrix, std::span<const double> x, int rows) {
  Matrix result(rows, std::ssize(x));
  const std::vector<double> values = matrix.values(x);
  for (std::size_t k = 0; k < values.size(); ++k) {
    result(matrix.places[k].first, matrix.places[k].second) = values[k];
  }
  return result;
}

Matrix unchecked_drift(const Dynamics& dynamics, std::span<const double> x) {
  if (const Formulas* formulas = formulas_of(dynamics)) return Matrix::column(formulas->drift(x));
  return tabulate(dynamics, x, state_count(dynamics), 1,
                  [](const auto& model, HostState at, int i, int) { return model.drift(at, i); });
}

}  // namespace

Matrix drift_at(const Dynamics& dynamics, std::span<const double> x) {
  check_motion(dynamics, x);
  return unchecked_drift(dynamics, x);
}

Matrix observation_at(const Dynamics& dynamics, std::span<const double> x) {
  if (const Formulas* formulas = formulas_of(dynamics)) {
    if (formulas->gaussian) check_sensors(dynamics, x);
    return Matrix::column(formulas->observe(x));
  }
  return tabulate(dynamics, x, observed_count(dynamics), 1,
                  [](const auto& model, HostState at, int i, int) { return model.observe(at, i); });
}

Matrix diffusivity_at(const Dynamics& dynamics, std::span<const double> x) {
  if (const Formulas* formulas = formulas_of(dynamics)) {
    check_motion(dynamics, x);
    return tabulate(formulas->diffusivity, x, formulas->states);
  }
  const Matrix variances = tabulate(dynamics, x, state_count(dynamics), 1,
                                    [](const auto& model, HostState at, int i, int) {
                                      const double sigma = model.diffusion(at, i);
                                      return sigma * sigma;
                                    });
  return Matrix::diagonal(variances.values());
}

double log_likelihood_at(const Dynamics& dynamics, std::span<const double> x,
                         std::span<const double> observations) {
  const double value = -formulas_of(dynamics)->energy(x, observations).front();
  if (!std::isfinite(value)) check_sensors(dynamics, x, observations);
  return value;
}

Linearization linearize_drift(const Dynamics& dynamics, std::span<const double> x) {
  const int d = state_count(dynamics);
  if (const Formulas* formulas = formulas_of(dynamics)) {
    return {drift_at(dynamics, x), tabulate(formulas->drift_jacobian, x, d)};
  }
  return {drift_at(dynamics, x),
          tabulate(dynamics, x, d, d, [](const auto& model, HostState at, int i, int j) {
            return drift_derivative(model, at, i, j);
          })};
}

Linearization linearize_observation(const Dynamics& dynamics, std::span<const double> x) {
  const int observed = observed_count(dynamics);
  if (const Formulas* formulas = formulas_of(dynamics)) {
    return {observation_at(dynamics, x), tabulate(formulas->observation_jacobian, x, observed)};
  }
  return {observation_at(dynamics, x), tabulate(dynamics, x, observed, state_count(dynamics),
                                                [](const auto& model, HostState at, int i, int j) {
                                                  return observation_derivative(model, at, i, j);
                                                })};
}

double euler_gain(const Dynamics& dynamics, double step, std::span<const double> x,
                  std::span<const double> sizes) {
  Matrix offset(std::ssize(x), 1);
  for (Index i = 0; i < offset.rows(); ++i) {
    const double size = sizes.empty() ? 1e-6 * (1 + std::abs(x[i])) : sizes[i];
    // Signs alternate, since a shift of all coordinates alike is special to many models.
    offset(i, 0) = i % 2 == 0 ? size : -size;
  }
  const Matrix here = unchecked_drift(dynamics, x);
  const auto gain_towards = [&](const Matrix& moved) {
    const Matrix change = unchecked_drift(dynamics, moved.values()) - here;
    return step * length(change.values()) / std::max(length(offset.values()), 1e-300);
  };
  const double gain = gain_towards(Matrix::column(x) + offset);
  if (gain <= kUnstableGain || formulas_of(dynamics) == nullptr) return gain;
  // A user's drift may end or jump near x, which says nothing of stability.
  const double further = sizes.empty() ? 1e5 : 1;
  const double lesser =
      std::fmin(gain, gain_towards(Matrix::column(x) - further * offset) / further);
  return std::isnan(lesser) && Matrix::column(x).is_finite() ? 0 : lesser;
}

ScalarCoefficients scalar_coefficients(const Dynamics& dynamics, double x) {
  if (const Formulas* formulas = formulas_of(dynamics)) {
    check_motion(dynamics, {&x, 1});
    const std::vector<double> values = formulas->curves({&x, 1});
    // A root has a value at the end of its domain, but no slope.
    const auto slope = [&](int k) { return std::isfinite(values[k]) ? values[k] : 0; };
    return {{values[0], slope(1), slope(2)}, {values[3], slope(4), slope(5)}};
  }
  // With a stride of zero, the larger models in the variant also stay within x.
  const AlongAxis<HostState> along{{&x, 0}, 0};
  ScalarCoefficients result{0, 0};
  visit_compiled(dynamics, [&](const auto& model) {
    const Jet<double> sigma = model.diffusion(along, 0);
    result = {model.drift(along, 0), sigma * sigma};
  });
  return result;
}

}  // namespace ddf
