// The mixture's operations with dense matrices: no bands, no recurrences, and Kalman's form of the
// update in place of the information form.
#include <algorithm>
#include <cmath>
#include <numeric>
#include <utility>

#include "tests/reference/dense_head.hpp"

namespace ddf::reference {
namespace {

double standard_observation(double value, const Standardization& scaling, Index row) {
  return std::clamp<double>((value - scaling.shift[row]) * scaling.scale[row],
                            -MixtureInputs::kLimit, MixtureInputs::kLimit);
}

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

/// From the dense update of one sequence whose head is given in double.
double log_analysis_error(const AnalysisLoss& op, const DenseHead& head, const Vector& data) {
  const int d = head.shape.states();
  const LinearSensors& sensors = op.sensors;
  Matrix h(head.shape.observed(), d);
  Matrix y(h.rows(), 1);
  for (Index j = 0; j < h.rows(); ++j) {
    if (std::isnan(data[d + j])) continue;
    y(j, 0) = (data[d + j] - sensors.scaling.shift[j]) * sensors.scaling.scale[j];
    for (Index a = j * sensors.terms; a < (j + 1) * sensors.terms; ++a)
      h(j, sensors.sites[a]) += sensors.weights[a];
  }
  const Matrix u = head.factor(0);
  const Matrix mean = factor_of(u.transposed() * u + h.transposed() * h)
                          .solve(u.transposed() * (u * head.means(0)) + h.transposed() * y);
  double square = AnalysisLoss::kFloor;
  for (int i = 0; i < d; ++i)
    square +=
        std::pow(mean(i, 0) - (data[i] - op.loss.scaling.shift[i]) * op.loss.scaling.scale[i], 2) /
        d;
  return op.weight * std::log(square) / 2;
}

}  // namespace

// The gradient by central differences.
void execute(const AnalysisLoss& op) {
  constexpr double kStep = 1e-5;
  const auto& [shape, times, sequences, heads, all_data, scaling, gradients, losses] = op.loss;
  const Index size = Index{shape.head_rows()} * shape.cells;
  const Index rows = shape.states() + shape.observed();
  for (Index at = 0; at < times * sequences; ++at) {
    const Index first = at / sequences * size * sequences + at % sequences;
    DenseHead head{shape, column(heads + first, size, sequences, 0)};
    const Vector data =
        column(all_data + at / sequences * rows * sequences, rows, sequences, at % sequences);
    losses[at] += static_cast<float>(log_analysis_error(op, head, data));
    for (Index e = 0; e < size; ++e) {
      const double value = std::exchange(head.values[e], head.values[e] + kStep);
      const double above = log_analysis_error(op, head, data);
      head.values[e] = value - kStep;
      const double slope = (above - log_analysis_error(op, head, data)) / (2 * kStep);
      head.values[e] = value;
      gradients[first + e * sequences] +=
          static_cast<float>(slope / static_cast<double>(times * sequences));
    }
  }
}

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
