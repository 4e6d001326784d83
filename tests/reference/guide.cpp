// A guide's operations with dense matrices, one sequence at a time.
#include <algorithm>
#include <cmath>
#include <numeric>
#include <utility>

#include "tests/reference/dense_head.hpp"

namespace ddf::reference {
namespace {

/// One sequence's summary, [blocks][sites][cells].
struct DenseSummary {
  DenseSummary(const MixtureShape& of, const float* all, Index sequences, Index s)
      : shape(of), values(Index{5 + of.band} * of.states()) {
    if (all != nullptr) values = column(all, std::ssize(values), sequences, s);
  }
  double& operator()(Index block, Index i) {
    return values[block * shape.states() + i % shape.sites * shape.cells + i / shape.sites];
  }

  MixtureShape shape;
  Vector values;
};

Matrix members_of(const float* values, Index d, Index members, Index sequences, Index s) {
  return {d, members, column(values, d * members, sequences, s)};
}

Matrix in_deviations(Matrix members, const Standardization& scaling) {
  for (Index at = 0; at < std::ssize(members.values()); ++at) {
    const Index i = at / members.columns();
    double& value = members.values()[at];
    value = (value - scaling.shift[i]) * scaling.scale[i];
    if (std::isnan(value) || std::abs(value) > 30)
      value = GuideRows::stand_in(static_cast<int>(i), static_cast<int>(at % members.columns()));
  }
  return members;
}

/// Gives the row a mean of zero and a mean square of one, and returns what they were.
std::pair<double, double> normalize_row(Matrix& members, Index i, double least) {
  const std::span<double> row = members.values().subspan(i * members.columns(), members.columns());
  const auto count = static_cast<double>(row.size());
  const double mean = std::accumulate(row.begin(), row.end(), 0.0) / count;
  for (double& value : row) value -= mean;
  const double sd = std::max(
      std::sqrt(std::inner_product(row.begin(), row.end(), row.begin(), 0.0) / count), least);
  for (double& value : row) value /= sd;
  return {mean, sd};
}

void regress_site(const Matrix& correlations, int i, DenseSummary& summary) {
  std::vector<int> before;
  DenseHead{summary.shape}.for_couplings([&](int site, int /*j*/, int other) {
    if (site == i) before.push_back(other);
  });
  if (before.empty()) return;
  const Matrix rows = correlations.pick_rows(before);
  const Matrix cross = rows.block(0, i, rows.rows(), 1);
  const Matrix slopes =
      regular_cholesky(rows.pick_columns(before), Vector(before.size())).cholesky.solve(cross);
  summary(GuideRows::kSharpness, i) = -std::log(1 - (slopes.transposed() * cross)(0, 0)) / 2;
  for (Index j = 0; j < slopes.rows(); ++j) summary(GuideRows::kCouplings + j, i) = slopes(j, 0);
}

Index head_size(const MixtureShape& shape) { return Index{shape.head_rows()} * shape.cells; }

/// The head is affine in the corrections.
Vector corrected(DenseSummary& summary, const Vector& delta) {
  const MixtureShape& shape = summary.shape;
  DenseHead head{shape, {delta.begin(), delta.begin() + head_size(shape)}};
  const auto trust = [&](int i) {
    return 1 + delta[head.at(shape.head_rows() + i % shape.sites, i / shape.sites)];
  };
  const auto spread = [&](int i) { return std::exp(summary(GuideRows::kLogSpread, i)); };
  for (int i = 0; i < shape.states(); ++i) {
    head.values[head.mean(0, i)] =
        summary(GuideRows::kMean, i) + spread(i) * delta[head.mean(0, i)];
    head.values[head.sharpness(0, i)] +=
        trust(i) * summary(GuideRows::kSharpness, i) - std::log(spread(i));
    for (int j = 0; j < shape.band; ++j) head.values[head.coupling(0, i, j)] = 0;
  }
  head.for_couplings([&](int i, int j, int other) {
    const Index at = head.coupling(0, i, j);
    head.values[at] = (trust(i) * summary(GuideRows::kCouplings + j, i) + delta[at] / 4) *
                      spread(i) / spread(other);
  });
  return head.values;
}

}  // namespace

void execute(const SummarizeMembers& op) {
  const int d = op.shape.states();
  for (Index s = 0; s < op.sequences; ++s) {
    DenseSummary summary(op.shape, nullptr, op.sequences, s);
    Matrix z = in_deviations(members_of(op.values, d, op.members, op.sequences, s), op.scaling);
    for (int i = 0; i < d; ++i) {
      const auto [mean, sd] = normalize_row(z, i, SummarizeMembers::kLeastSpread);
      summary(GuideRows::kMean, i) = mean;
      summary(GuideRows::kLogSpread, i) = std::log(sd);
      for (int n = 0; n < op.members; ++n)
        summary(GuideRows::kSkewness, i) += std::pow(z(i, n), 3) / op.members;
      summary(GuideRows::kIncrement, i) = op.increments[i * op.sequences + s];
    }
    Matrix correlations = double{SummarizeMembers::kShrinkage} / op.members * (z * z.transposed());
    for (int i = 0; i < d; ++i) correlations(i, i) = 1;
    for (int i = 0; i < d; ++i) regress_site(correlations, i, summary);
    set_column(op.summary, op.sequences, s, summary.values);
  }
}

void execute(const CorrectSummary& op) {
  for (Index s = 0; s < op.sequences; ++s) {
    DenseSummary summary(op.shape, op.summary, op.sequences, s);
    const Vector delta =
        column(op.corrections, head_size(op.shape) + op.shape.states(), op.sequences, s);
    set_column(op.head, op.sequences, s, corrected(summary, delta));
  }
}

// By differences, which are exact for an affine map.
void execute(const CorrectSummaryBackward& op) {
  for (Index s = 0; s < op.sequences; ++s) {
    DenseSummary summary(op.shape, op.summary, op.sequences, s);
    const Vector outer = column(op.head_gradient, head_size(op.shape), op.sequences, s);
    Vector delta(outer.size() + op.shape.states());
    const auto product = [&] {
      return std::inner_product(outer.begin(), outer.end(), corrected(summary, delta).begin(), 0.0);
    };
    const double at_zero = product();
    Vector gradient;
    for (double& entry : delta) {
      entry = 1;
      gradient.push_back(product() - at_zero);
      entry = 0;
    }
    set_column(op.correction_gradient, op.sequences, s, gradient);
  }
}

void execute(const AnalyseMembers& op) {
  const MixtureUpdate& update = op.update;
  const LinearSensors& sensors = update.sensors;
  const int d = update.shape.states();
  const Index m = update.shape.observed();
  for (Index s = 0; s < update.sequences; ++s) {
    Matrix h(m, d);
    Vector alphas(m);
    for (Index j = 0; j < m; ++j) {
      double share = 0;
      for (Index a = j * sensors.terms; a < (j + 1) * sensors.terms; ++a) {
        if (!std::isnan(update.observations[j * update.sequences + s]))
          h(j, sensors.sites[a]) += sensors.weights[a];
        share += std::pow(sensors.weights[a], 2) *
                 update.variances[sensors.sites[a] * update.sequences + s];
      }
      alphas[j] = 1 / (1 + std::sqrt(std::max(1 - share, 0.0)));
    }
    const Matrix prior =
        DenseHead{update.shape, column(update.head, head_size(update.shape), update.sequences, s)}
            .covariance(0);
    const Matrix gain = regular_cholesky(congruence(h, prior) + Matrix::identity(m), Vector(m))
                            .cholesky.solve(h * prior)
                            .transposed();
    DenseSummary summary(update.shape, op.summary, update.sequences, s);
    Matrix x = in_deviations(members_of(op.values, d, op.members, update.sequences, s), op.scaling);
    for (Index at = 0; at < Index{d} * op.members; ++at)
      x.values()[at] -= summary(GuideRows::kMean, at / op.members);
    const Matrix result = x - gain * Matrix::diagonal(alphas) * h * x;
    set_column(op.anomalies, update.sequences, s, result.values());
  }
}

void execute(const PlaceMembers& op) {
  const Index sequences = op.update.sequences;
  const int d = op.update.shape.states();
  for (Index s = 0; s < sequences; ++s) {
    DenseSummary summary(op.update.shape, op.summary, sequences, s);
    Matrix x = members_of(op.values, d, op.members, sequences, s);
    for (Index i = 0; i < d; ++i) {
      const double mean = op.update.means[i * sequences + s];
      const double sd = std::sqrt(op.update.variances[i * sequences + s]);
      for (Index n = 0; n < op.members; ++n)
        x(i, n) += PlaceMembers::kTrace * sd * op.pattern[i * op.members + n];
      normalize_row(x, i, 0);
      for (Index n = 0; n < op.members; ++n)
        x(i, n) = op.scaling.shift[i] +
                  (mean + PlaceMembers::kInflation * sd * x(i, n)) / op.scaling.scale[i];
      const double increment = std::clamp(
          (mean - summary(GuideRows::kMean, i)) / std::exp(summary(GuideRows::kLogSpread, i)),
          -30.0, 30.0);
      op.increments[i * sequences + s] = static_cast<float>(increment);
      summary(GuideRows::kMean, i) = mean;
      summary(GuideRows::kLogSpread, i) = std::log(sd);
      summary(GuideRows::kIncrement, i) = increment;
    }
    set_column(op.values, sequences, s, std::as_const(x).values());
    if (op.analysis != nullptr) set_column(op.analysis, sequences, s, summary.values);
  }
}

}  // namespace ddf::reference
