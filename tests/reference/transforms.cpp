// Ensemble transforms as the textbooks write them, with matrices of all pairs of members.
#include <algorithm>
#include <cmath>
#include <numeric>

#include "core/algebra/decompositions.hpp"
#include "tests/reference/reference.hpp"

namespace ddf::reference {
namespace {

struct MemberRow {
  MemberRow(const float* values, Index members) : anomalies(1, members) {
    mean = std::accumulate(values, values + members, 0.0) / static_cast<double>(members);
    for (Index n = 0; n < members; ++n) anomalies(0, n) = values[n] - mean;
  }
  void store(float* values) const {
    for (Index n = 0; n < anomalies.columns(); ++n)
      values[n] = static_cast<float>(mean + anomalies(0, n));
  }

  double mean;
  Matrix anomalies;
};

Matrix power_of(const Matrix& symmetric, double exponent) {
  auto [values, vectors] = spectrum_of(symmetric);
  for (double& value : values) value = std::pow(value, exponent);
  return congruence(vectors, Matrix::diagonal(values));
}

void analyse_row(const LocalAnalysis& op, Index row) {
  const Index members = op.members;
  Matrix information(members, members);
  Matrix pull(members, 1);
  for (Index k = 0; k < op.neighbours.most; ++k) {
    const double weight = op.neighbours.weights[k * op.rows + row];
    const Index j = op.neighbours.sensors[k * op.rows + row];
    if (weight == 0 || std::isnan(op.observations[j])) continue;
    Matrix y(members, 1);
    for (Index n = 0; n < members; ++n)
      y(n, 0) = op.predicted.values[j * members + n] - op.predicted.centres[j];
    information = information + weight / op.variances[j] * (y * y.transposed());
    pull = pull + weight / op.variances[j] * (op.observations[j] - op.predicted.centres[j]) * y;
  }
  const double dof = op.members - 1;
  double beta = 1;
  const auto precision = [&] { return dof / beta * Matrix::identity(members) + information; };
  const auto weights = [&] { return power_of(precision(), -1) * pull; };
  for (int round = 0; op.confidence > 0 && round < TransformDirection::kRounds; ++round) {
    const Matrix w = weights();
    beta = std::min(1 + dof * (w.transposed() * w)(0, 0) / op.confidence,
                    TransformDirection::kMostInflation);
  }
  MemberRow own(op.input + row * members, members);
  own.mean += (own.anomalies * weights())(0, 0);
  own.anomalies = std::sqrt(dof) * (own.anomalies * power_of(precision(), -0.5));
  own.store(op.output + row * members);
  if (op.betas != nullptr) op.betas[row] = beta;
}

}  // namespace

void execute(const LocalAnalysis& op) {
  for (Index row = 0; row < op.rows; ++row) analyse_row(op, row);
}

void execute(const StretchMembers& op) {
  const Index members = op.members;
  Matrix map = Matrix::identity(members);
  Matrix shift(members, 1);
  for (Index k = 0; k < op.count; ++k) {
    const double* entries = op.directions + k * (members + 2);
    const Matrix v = Matrix::column({entries, entries + members});
    shift = shift + entries[members + 1] * (map * v);
    map = map + entries[members] * (map * v * v.transposed());
  }
  for (Index row = 0; row < op.rows; ++row) {
    MemberRow own(op.values + row * members, members);
    own.mean += (own.anomalies * shift)(0, 0);
    own.anomalies = op.inflation * (own.anomalies * map);
    own.store(op.values + row * members);
  }
}

void execute(const ProposeNoise& op) {
  const Index d = op.dimension;
  const Index c = op.channels;
  const Matrix rows(c, 1 + d + c, Vector(op.rows, op.rows + c * (1 + d + c)));
  Matrix factor = rows.block(0, 1 + d, c, c);
  for (Index i = 0; i < c; ++i) factor.set_block(i, i + 1, Matrix(1, c - i - 1));
  const Cholesky proposal = regular_cholesky(factor * factor.transposed(), Vector(c)).cholesky;
  const Cholesky model = regular_cholesky(Matrix::identity(c), Vector(c)).cholesky;
  const Matrix centre = Matrix::column(column(op.centre, d, 1, 0));
  for (Index s = 0; s < op.samples; ++s) {
    const Matrix mean =
        rows.block(0, 0, c, 1) +
        rows.block(0, 1, c, d) * (Matrix::column(column(op.states, d, op.samples, s)) - centre);
    const Matrix z = Matrix::column(column(op.noise, c, op.samples, s));
    const Matrix noise = op.choices[s] < ProposeNoise::kFreeBelow ? z : mean + factor * z;
    set_column(op.noise, op.samples, s, noise.values());
    const double log_ratio = op.log_ratios[s] + proposal.log_densities(noise - mean).front() -
                             model.log_densities(noise).front();
    op.log_ratios[s] = static_cast<float>(log_ratio);
    if (op.energies != nullptr)
      op.energies[s] += static_cast<float>(std::log(0.1 + 0.9 * std::exp(log_ratio)));
  }
}

}  // namespace ddf::reference
