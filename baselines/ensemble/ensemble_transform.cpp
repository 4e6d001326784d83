#include "baselines/ensemble/ensemble_transform.hpp"

#include <algorithm>
#include <cmath>
#include <functional>
#include <numeric>
#include <span>

#include "backend/operations/transform_operations.hpp"
#include "core/algebra/decompositions.hpp"
#include "core/algebra/random_draws.hpp"
#include "core/algebra/vectors.hpp"
#include "core/base/layout.hpp"

namespace ddf {
namespace {

/// Uses the smaller of the rows' two Gram matrices, which squares the ratios of their lengths.
Matrix orthogonal_by_gram(const Matrix& rows, const Matrix& innovations) {
  const Index members = rows.columns();
  if (rows.rows() <= members)
    return spectrum_of(rows * rows.transposed()).vectors.transposed() *
           side_by_side(rows, innovations);
  const Matrix across = rows.transposed();
  const auto [squares, vectors] = spectrum_of(across * rows);
  Matrix result(members + 1, members + 1);
  result.set_block(
      0, 0, side_by_side(vectors.transposed(), vectors.transposed() * (across * innovations)));
  double unexplained = squared_length(innovations.values());
  for (Index k = 0; k < members; ++k) {
    const double length = squares[k] > 1e-14 * squares.back() ? std::sqrt(squares[k]) : 0;
    for (Index n = 0; n < members; ++n) result(k, n) *= length;
    result(k, members) *= length > 0 ? 1 / length : 0;
    unexplained -= result(k, members) * result(k, members);
  }
  result(members, members) = std::sqrt(std::max(unexplained, 0.0));
  return result;
}

/// Turns two rows until all but their last entries are orthogonal. False if they already were.
bool separate_rows(std::span<double> a, std::span<double> b) {
  const double first = squared_length(a.first(a.size() - 1));
  const double second = squared_length(b.first(b.size() - 1));
  const double product = dot_product(a.first(a.size() - 1), b);
  if (product * product <= 1e-24 * (1 + first) * (1 + second)) return false;
  const double apart = (first - second) / 2;
  const double tangent = product / (apart + std::copysign(std::hypot(apart, product), apart));
  const double cosine = 1 / std::hypot(1, tangent);
  for (std::size_t n = 0; n < a.size(); ++n) {
    const double upper = a[n];
    a[n] = cosine * (upper + tangent * b[n]);
    b[n] = cosine * (b[n] - tangent * upper);
  }
  return true;
}

/// Hestenes' one-sided Jacobi method. It keeps the digits of short rows beside very long ones,
/// which Eigen's SVDs do not promise: they stop at an error relative to the largest singular value.
Matrix orthogonal_by_rotations(Matrix rows) {
  constexpr int kMostSweeps = 30;
  if (rows.rows() > rows.columns()) {
    // Reflections reduce many rows to a triangle, and are as careful if the longest come first.
    std::vector<int> order(rows.rows());
    std::iota(order.begin(), order.end(), 0);
    std::ranges::sort(order, std::greater(), [&](int k) { return squared_length(rows.row(k)); });
    rows = triangular_root(rows.pick_rows(order).transposed()).transposed();
  }
  bool turned = true;
  for (int sweep = 0; turned && sweep < kMostSweeps; ++sweep) {
    turned = false;
    for (Index p = 0; p < rows.rows(); ++p) {
      for (Index q = p + 1; q < rows.rows(); ++q)
        turned = separate_rows(rows.row(p), rows.row(q)) || turned;
    }
  }
  return rows;
}

/// Orthogonal combinations of the rows, each with its innovation as a last entry. Together those
/// keep the innovations' sum of squares.
Matrix orthogonal_rows(const Matrix& rows, const Matrix& innovations) {
  // A Gram matrix is rounded by 10⁻¹⁶ of its trace, and the noise adds one to each eigenvalue.
  constexpr double kLargestTrace = 1e8;
  return squared_length(rows.values()) < kLargestTrace
             ? orthogonal_by_gram(rows, innovations)
             : orthogonal_by_rotations(side_by_side(rows, innovations));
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
  std::vector<TransformDirection> directions(rows.rows());
  for (Index k = 0; k < rows.rows(); ++k)
    directions[k] = {squared_length(rows.row(k).first(members)), rows(k, members)};
  EnsembleTransform result{.beta = likeliest_beta(directions, confidence)};
  for (Index k = 0; k < rows.rows(); ++k) {
    const TransformDirection& own = directions[k];
    append(result.directions, rows.row(k).first(members));
    result.directions.push_back(own.stretch(result.beta));
    result.directions.push_back(unit * own.shift(result.beta));
    result.freedom += own.square / (1 + own.square);
    result.log_likelihood -= (own.innovation * own.shift(1) + std::log1p(own.square)) / 2;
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
