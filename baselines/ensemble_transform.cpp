#include "baselines/ensemble_transform.hpp"

#include <cmath>
#include <numeric>
#include <span>

#include "backend/transform_operations.hpp"
#include "baselines/gaussian.hpp"
#include "core/decompositions.hpp"
#include "core/layout.hpp"

namespace ddf {
namespace {

double squared_length(std::span<const double> values) {
  return std::inner_product(values.begin(), values.end(), values.begin(), 0.0);
}

/// Orthogonal combinations of the rows, each with its innovation as a last entry.
Matrix orthogonal_rows(const Matrix& rows, const Matrix& innovations) {
  if (rows.rows() <= rows.columns())
    return spectrum_of(rows * rows.transposed()).vectors.transposed() *
           side_by_side(rows, innovations);
  const Matrix across = rows.transposed();
  const auto [squares, vectors] = spectrum_of(across * rows);
  Matrix result = side_by_side(vectors.transposed(), vectors.transposed() * (across * innovations));
  for (Index k = 0; k < result.rows(); ++k) {
    const double length = squares[k] > 1e-14 * squares.back() ? std::sqrt(squares[k]) : 0;
    for (Index n = 0; n < rows.columns(); ++n) result(k, n) *= length;
    result(k, rows.columns()) *= length > 0 ? 1 / length : 0;
  }
  return result;
}

double likeliest_beta(const std::vector<TransformDirection>& directions, double confidence) {
  double beta = 1;
  for (int round = 0; confidence > 0 && round < TransformDirection::kRounds; ++round) {
    double distance = 0;
    for (const TransformDirection& direction : directions) distance += direction.distance(beta);
    beta = TransformDirection::next_beta(distance, confidence);
  }
  return beta;
}

}  // namespace

EnsembleTransform find_transform(const Matrix& anomalies, const Matrix& innovations,
                                 double confidence) {
  const Index members = anomalies.columns();
  const double unit = 1 / std::sqrt(static_cast<double>(members - 1));
  const Matrix rows = orthogonal_rows(unit * anomalies, innovations);
  const auto row = [&](Index k) {
    return std::span(rows.values()).subspan(k * (members + 1), members);
  };
  std::vector<TransformDirection> directions(rows.rows());
  for (Index k = 0; k < rows.rows(); ++k)
    directions[k] = {squared_length(row(k)), rows(k, members)};
  EnsembleTransform result{.beta = likeliest_beta(directions, confidence),
                           .log_likelihood = -squared_length(innovations.values()) / 2};
  for (Index k = 0; k < rows.rows(); ++k) {
    const TransformDirection& own = directions[k];
    append(result.directions, row(k));
    result.directions.push_back(own.stretch(result.beta));
    result.directions.push_back(unit * own.shift(result.beta));
    result.log_likelihood +=
        (own.square * own.innovation * own.shift(1) - std::log1p(own.square)) / 2;
  }
  return result;
}

// Reflection k takes the k-th Helmert vector to a uniform direction among those of the first k + 1
// members that sum to zero (Stewart 1980).
std::vector<double> random_rotation(const Stream& stream, Index members) {
  const Matrix normals = standard_normals(stream, members, members - 1);
  std::vector<double> directions((members - 1) * (members + 2));
  for (Index k = 1; k < members; ++k) {
    const auto v = std::span(directions).subspan((k - 1) * (members + 2), k + 1);
    const auto count = static_cast<double>(k);
    for (Index n = 0; n <= k; ++n) v[n] = normals(n, k - 1);
    const double mean = std::accumulate(v.begin(), v.end(), 0.0) / (count + 1);
    for (double& entry : v) entry -= mean;
    const double helmert = std::sqrt(squared_length(v) / (count * (count + 1)));
    for (Index n = 0; n <= k; ++n) v[n] -= n < k ? helmert : -count * helmert;
    const double square = squared_length(v);
    directions[k * (members + 2) - 2] = square > 1e-12 * helmert * helmert ? -2 / square : 0;
  }
  return directions;
}

}  // namespace ddf
