#include "host/fit/quadratic.hpp"

#include <algorithm>
#include <cmath>

#include "core/base/layout.hpp"

namespace ddf::fit {
namespace {

/// One, then z, then the lower triangle of the products.
Point terms_at(const Point& z) {
  Point terms{1};
  append(terms, z);
  for (std::size_t i = 0; i < z.size(); ++i) {
    for (std::size_t j = 0; j <= i; ++j) terms.push_back(-z[i] * z[j] * (i == j ? 0.5 : 1));
  }
  return terms;
}

}  // namespace

std::optional<Quadratic> Quadratic::through(const std::vector<Point>& points,
                                            const std::vector<double>& heights) {
  const Index count = std::ssize(points);
  if (count == 0 || count < terms(std::ssize(points.front())) + 4) return std::nullopt;
  const Index size = std::ssize(points.front());
  std::vector<double> entries;
  for (const Point& z : points) append(entries, terms_at(z));
  const Matrix design(count, terms(size), entries);
  const std::optional<Cholesky> normal = Cholesky::of(design.transposed() * design);
  if (!normal) return std::nullopt;
  const Matrix coefficients = normal->solve(design.transposed() * Matrix::column(heights));
  const Matrix residuals = Matrix::column(heights) - design * coefficients;
  const double variance =
      (residuals.transposed() * residuals)(0, 0) / static_cast<double>(count - terms(size));
  const Matrix covariance = variance * normal->solve(Matrix::identity(terms(size)));

  Quadratic result{coefficients.block(1, 0, size, 1), Matrix(size, size),
                   covariance.block(1, 1, size, size)};
  for (Index i = 0, at = size + 1; i < size; ++i) {
    for (Index j = 0; j <= i; ++j, ++at)
      result.curvatures(i, j) = result.curvatures(j, i) = coefficients(at, 0);
    result.curvature_error =
        std::max(result.curvature_error, std::sqrt(covariance(at - 1, at - 1)));
  }
  return result;
}

}  // namespace ddf::fit
