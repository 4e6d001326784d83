// The mixture's operations with dense matrices: no bands, no recurrences, and Kalman's form of the
// update in place of the information form.
#include <algorithm>
#include <cmath>
#include <numeric>

#include "core/matrix.hpp"
#include "tests/reference/reference.hpp"

namespace ddf::reference {
namespace {

Vector log_softmax(Vector logs) {
  const double most = std::ranges::max(logs);
  double sum = 0;
  for (const double value : logs) sum += std::exp(value - most);
  for (double& value : logs) value -= most + std::log(sum);
  return logs;
}

double standard_observation(double value, const Standardization& scaling, Index row) {
  return std::clamp<double>((value - scaling.shift[row]) * scaling.scale[row],
                            -MixtureInputs::kLimit, MixtureInputs::kLimit);
}

/// One sequence's head, [rows][cells]. It follows the description of the rows, not their offsets.
struct DenseHead {
  MixtureShape shape;
  Vector values;

  Index at(Index row, Index cell) const { return row * shape.cells + cell; }
  Index in_block(Index block, Index i) const {
    return at(shape.components + block * shape.sites + i % shape.sites, i / shape.sites);
  }
  Index mean(Index c, Index i) const { return in_block(c, i); }
  Index sharpness(Index c, Index i) const { return in_block(shape.components + c, i); }
  Index coupling(Index c, Index i, Index j) const {
    return in_block(Index{2} * shape.components + c * shape.band + j, i);
  }
  Index forecast(Index j) const {
    return at(shape.head_rows() - shape.sensors + j % shape.sensors, j / shape.sensors);
  }

  /// Calls visit(i, j, the coupled site).
  template <class Visit>
  void for_couplings(const Visit& visit) const {
    const int d = shape.states();
    for (int i = 0; i < d; ++i) {
      for (int j = 0; j < shape.band && (shape.cells > 1 || j < i); ++j)
        visit(i, j, (i - 1 - j + d) % d);
    }
  }

  Vector log_weights() const {
    Vector logits(shape.components);
    for (Index e = 0; e < at(shape.components, 0); ++e) logits[e / shape.cells] += values[e];
    return log_softmax(logits);
  }

  Matrix means(int c) const {
    Matrix result(shape.states(), 1);
    for (int i = 0; i < shape.states(); ++i) result(i, 0) = values[mean(c, i)];
    return result;
  }

  Matrix factor(int c) const {
    Matrix u(shape.states(), shape.states());
    for (int i = 0; i < shape.states(); ++i) u(i, i) = std::exp(values[sharpness(c, i)]);
    for_couplings(
        [&](int i, int j, int other) { u(i, other) = -u(i, i) * values[coupling(c, i, j)]; });
    return u;
  }

  Matrix covariance(int c) const {
    const Matrix u = factor(c);
    return regular_cholesky(u.transposed() * u, Vector(u.rows()))
        .cholesky.solve(Matrix::identity(u.rows()));
  }
};

Cholesky factor_of(const Matrix& covariance) {
  return regular_cholesky(covariance, Vector(covariance.rows())).cholesky;
}

/// Adds `share` times the gradient of a component's energy ½ |U r|² − log |det U|.
void add_energy_gradient(const DenseHead& head, int c, const Matrix& r, double share,
                         Vector& gradient) {
  const Matrix u = head.factor(c);
  const Matrix in_u = share * (u * r * r.transposed() - u * head.covariance(c));
  const Matrix in_r = share * (u.transposed() * (u * r));
  for (int i = 0; i < u.rows(); ++i) {
    gradient[head.mean(c, i)] = -in_r(i, 0);
    for (int k = 0; k < u.rows(); ++k) gradient[head.sharpness(c, i)] += in_u(i, k) * u(i, k);
  }
  head.for_couplings([&](int i, int j, int other) {
    gradient[head.coupling(c, i, j)] = -in_u(i, other) * u(i, i);
  });
}

double state_loss(const DenseHead& head, const Matrix& x, Vector& gradient) {
  const Vector log_weights = head.log_weights();
  Vector logs = log_weights;
  for (int c = 0; c < std::ssize(logs); ++c) {
    logs[c] += factor_of(head.covariance(c)).log_densities(x - head.means(c)).front();
  }
  const Vector log_shares = log_softmax(logs);
  for (int c = 0; c < std::ssize(logs); ++c) {
    add_energy_gradient(head, c, x - head.means(c), std::exp(log_shares[c]), gradient);
    for (int cell = 0; cell < head.shape.cells; ++cell) {
      gradient[head.at(c, cell)] = std::exp(log_weights[c]) - std::exp(log_shares[c]);
    }
  }
  return log_shares[0] - logs[0];
}

void add_loss(const MixtureLoss& op, Index time, Index s) {
  const int d = op.shape.states();
  const Index size = Index{op.shape.head_rows()} * op.shape.cells;
  const Index rows = d + op.shape.observed();
  const DenseHead head{op.shape,
                       column(op.heads + time * size * op.sequences, size, op.sequences, s)};
  const Vector data = column(op.data + time * rows * op.sequences, rows, op.sequences, s);
  Matrix x(d, 1);
  for (int i = 0; i < d; ++i) x(i, 0) = (data[i] - op.scaling.shift[i]) * op.scaling.scale[i];

  Vector gradient(size);
  double loss = state_loss(head, x, gradient);
  for (Index row = d; row < rows; ++row) {
    if (std::isnan(data[row])) continue;
    const Index at = head.forecast(row - d);
    gradient[at] = head.values[at] - standard_observation(data[row], op.scaling, row);
    loss += gradient[at] * gradient[at] / 2;
  }
  for (double& value : gradient) value /= static_cast<double>(op.sequences * op.times * d);
  set_column(op.head_gradients + time * size * op.sequences, op.sequences, s, gradient);
  op.losses[time * op.sequences + s] += static_cast<float>(loss / d);
}

void update_sequence(const MixtureUpdate& op, Index s) {
  const int d = op.shape.states();
  const LinearSensors& sensors = op.sensors;
  const DenseHead head{
      op.shape, column(op.head, Index{op.shape.head_rows()} * op.shape.cells, op.sequences, s)};
  const Vector log_weights = head.log_weights();
  for (int c = 0; c < op.shape.components; ++c) {
    Matrix mean = head.means(c);
    Matrix covariance = head.covariance(c);
    double log_evidence = log_weights[c];
    op.log_peaks[c * op.sequences + s] = log_evidence + factor_of(covariance).log_peak();
    for (Index j = 0; j < op.shape.observed(); ++j) {
      const double value = op.observations[j * op.sequences + s];
      if (std::isnan(value)) continue;
      const double scale = sensors.scaling.scale[j];
      Matrix h(1, d);
      for (Index a = j * sensors.terms; a < (j + 1) * sensors.terms; ++a) {
        h(0, sensors.sites[a]) += sensors.weights[a] / scale;
      }
      const Matrix cross = covariance * h.transposed();
      const Matrix spread = h * cross + 1 / (scale * scale) * Matrix::identity(1);
      const Matrix innovation = (value - sensors.scaling.shift[j]) * Matrix::identity(1) - h * mean;
      log_evidence += factor_of(spread).log_densities(innovation).front();
      mean = mean + 1 / spread(0, 0) * (cross * innovation);
      covariance = covariance - 1 / spread(0, 0) * (cross * cross.transposed());
    }
    op.log_evidences[c * op.sequences + s] = log_evidence;
    for (int i = 0; i < d; ++i) {
      op.means[(Index{c} * d + i) * op.sequences + s] = mean(i, 0);
      op.variances[(Index{c} * d + i) * op.sequences + s] = covariance(i, i);
    }
  }
}

double log_density_at(const MixtureUpdate& op, Index s, const Vector& point) {
  const DenseHead head{
      op.shape, column(op.head, Index{op.shape.head_rows()} * op.shape.cells, op.sequences, s)};
  Vector logs = head.log_weights();
  for (int c = 0; c < std::ssize(logs); ++c)
    logs[c] +=
        factor_of(head.covariance(c)).log_densities(Matrix::column(point) - head.means(c)).front();
  double sum = logs[0] - log_softmax(logs)[0];
  for (Index j = 0; j < op.shape.observed(); ++j) {
    const double scale = op.sensors.scaling.scale[j];
    double miss = double{op.observations[j * op.sequences + s]} - op.sensors.scaling.shift[j];
    if (std::isnan(miss)) continue;
    for (Index a = j * op.sensors.terms; a < (j + 1) * op.sensors.terms; ++a)
      miss -= op.sensors.weights[a] / scale * point[op.sensors.sites[a]];
    const Matrix one = Matrix::identity(1);
    sum += factor_of(1 / (scale * scale) * one).log_densities(miss * one).front();
  }
  return sum;
}

}  // namespace

void execute(const MixtureDensity& op) {
  const Index samples = op.update.sequences * op.count;
  for (Index s = 0; s < samples; ++s) {
    op.log_densities[s] = log_density_at(op.update, s / op.count,
                                         column(op.points, op.update.shape.states(), samples, s));
  }
}

void execute(const DropObservations& op) {
  const Stream stream = stream_of(op.draws);
  for (std::uint32_t s = 0; s < op.sequences; ++s) {
    const Words kind = stream.words(s, 0);
    for (int time = 0; to_unit(kind.x) < op.root_share && time < op.times; ++time) {
      for (int j = 0; j < op.observed; ++j) {
        const int row = time * op.observed + (kind.y % 2 == 1 ? 0 : j);
        if (to_unit(stream.words(s, 1 + row).x) >= op.root_share) continue;
        op.observations[time][j * op.sequences + s] = std::nanf("");
      }
    }
  }
}

void execute(const MixtureInputs& op) {
  const MixtureShape& shape = op.shape;
  const DenseHead layout{shape};
  for (Index s = 0; s < op.sequences; ++s) {
    Vector inputs(Index{shape.input_rows()} * shape.cells);
    if (op.observations == nullptr) std::fill(inputs.end() - shape.cells, inputs.end(), 1);
    for (Index j = 0; op.observations != nullptr && j < shape.observed(); ++j) {
      if (std::isnan(op.observations[j * op.sequences + s])) continue;
      const double value =
          standard_observation(op.observations[j * op.sequences + s], op.scaling, j);
      const Vector three{value, value - op.head[layout.forecast(j) * op.sequences + s], 1};
      for (Index n = 0; n < 3; ++n) {
        inputs[layout.at(n * shape.sensors + j % shape.sensors, j / shape.sensors)] = three[n];
      }
    }
    set_column(op.inputs, op.sequences, s, inputs);
  }
}

void execute(const MixtureInputsBackward& op) {
  const Index block = op.shape.observed() * op.sequences;
  float* forecasts =
      op.head_gradient + op.sequences * op.shape.cells * op.shape.head_rows() - block;
  for (Index i = 0; i < block; ++i) {
    if (op.inputs[2 * block + i] != 0) forecasts[i] -= op.input_gradient[block + i];
  }
}

void execute(const MixtureLoss& op) {
  for (Index time = 0; time < op.times; ++time) {
    for (Index s = 0; s < op.sequences; ++s) add_loss(op, time, s);
  }
}

void execute(const MixtureUpdate& op) {
  for (Index s = 0; s < op.sequences; ++s) update_sequence(op, s);
}

}  // namespace ddf::reference
