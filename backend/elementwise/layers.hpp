// The pointwise layers of recurrent networks: RMS norm, gate and LSTM cell, with their gradients.
#pragma once

#include <cmath>

#include "backend/elementwise/elementwise.hpp"

namespace ddf::elementwise {

template <class Lanes>
DDF_HD float sigmoid(float value) {
  return 1 / (1 + safe_exp<Lanes>(-value));
}

template <class Lanes>
DDF_HD float tanh_of(float value) {
  return 2 * sigmoid<Lanes>(2 * value) - 1;
}

/// Calls body(row, l, entry) with the entries of tap `tap` that hold the lanes' own columns.
template <class Lanes, class Body>
DDF_HD void each_copy(const Neighbourhood& shape, int tap, const Lanes& lanes, const Body& body) {
  const Index columns = shape.columns;
  const Index first = (lanes.first + columns + (shape.reach - tap) * shape.spacing) % columns;
  for (int row = 0; row < shape.rows; ++row) {
    const Index start = (Index{tap} * shape.rows + row) * columns;
    if (first + Lanes::kCount <= columns) {
      lanes.each([&](int l) { body(row, l, start + first + l); });
    } else {
      for (int l = 0; l < Lanes::kCount; ++l) body(row, l, start + (first + l) % columns);
    }
  }
}

inline Extent extent_of(const RmsNorm& op) { return {1, op.shape.columns}; }

template <class Lanes>
DDF_HD void apply(const RmsNorm& op, Index /*row*/, const Lanes& lanes) {
  const Neighbourhood& shape = op.shape;
  const Local<const float> input{op.input + lanes.first, shape.columns};
  float factor[Lanes::kCount] = {};
  for (int row = 0; row < shape.rows; ++row) {
    lanes.each([&](int l) { factor[l] += input[row][l] * input[row][l]; });
  }
  lanes.each([&](int l) {
    factor[l] = 1 / std::sqrt(factor[l] / static_cast<float>(shape.rows) + RmsNorm::kFloor);
    op.factors[lanes.first + l] = factor[l];
  });
  for (int tap = 0; tap < shape.taps(); ++tap) {
    each_copy(shape, tap, lanes,
              [&](int row, int l, Index entry) { op.output[entry] = input[row][l] * factor[l]; });
  }
}

inline Extent extent_of(const RmsNormBackward& op) { return {1, op.shape.columns, op.shape.rows}; }

template <class Lanes>
DDF_HD void apply(const RmsNormBackward& op, Index /*row*/, const Lanes& lanes) {
  const Neighbourhood& shape = op.shape;
  const Local<float> outer = lanes.floats;
  each_copy(shape, 0, lanes,
            [&](int row, int l, Index entry) { outer[row][l] = op.output_gradient[entry]; });
  for (int tap = 1; tap < shape.taps(); ++tap) {
    each_copy(shape, tap, lanes,
              [&](int row, int l, Index entry) { outer[row][l] += op.output_gradient[entry]; });
  }
  const Local<const float> unit = Local<const float>{op.output + lanes.first, shape.columns}.from(
      Index{shape.reach} * shape.rows);
  const float share = 1 / static_cast<float>(shape.rows);
  float along[Lanes::kCount] = {};
  for (int row = 0; row < shape.rows; ++row) {
    lanes.each([&](int l) { along[l] += share * outer[row][l] * unit[row][l]; });
  }
  for (int row = 0; row < shape.rows; ++row) {
    const Index at = row * shape.columns + lanes.first;
    lanes.each([&](int l) {
      op.input_gradient[at + l] =
          op.factors[lanes.first + l] * (outer[row][l] - along[l] * unit[row][l]);
    });
    if (op.start != nullptr)
      lanes.each([&](int l) { op.input_gradient[at + l] += op.start[at + l]; });
  }
}

inline Extent extent_of(const Gate& op) { return {op.units.rows, op.units.columns}; }

template <class Lanes>
DDF_HD void apply(const Gate& op, Index row, const Lanes& lanes) {
  const Index at = row * op.units.columns + lanes.first;
  const Local<const float> input{op.input + at, op.units.count()};
  lanes.each(
      [&](int l) { op.output[at + l] = input[0][l] * sigmoid<Lanes>(input[0][l]) * input[1][l]; });
}

inline Extent extent_of(const GateBackward& op) { return {op.units.rows, op.units.columns}; }

template <class Lanes>
DDF_HD void apply(const GateBackward& op, Index row, const Lanes& lanes) {
  const Index at = row * op.units.columns + lanes.first;
  const Local<float> input{op.input + at, op.units.count()};
  lanes.each([&](int l) {
    const float p = input[0][l];
    const float open = sigmoid<Lanes>(p);
    const float outer = op.output_gradient[at + l] * open;
    input[0][l] = outer * input[1][l] * (1 + p * (1 - open));
    input[1][l] = outer * p;
  });
}

inline Extent extent_of(const LstmTokens& op) {
  return {Index{op.count + 1} * op.observed, op.columns};
}

template <class Lanes>
DDF_HD void apply(const LstmTokens& op, Index row, const Lanes& lanes) {
  float* token = op.tokens + row * op.columns + lanes.first;
  if (row < op.observed) {
    lanes.each([&](int l) { token[l] = 0; });
    return;
  }
  const Index source = (op.count - row / op.observed) * op.observed + row % op.observed;
  const float* values = op.history + source * op.columns + lanes.first;
  lanes.each(
      [&](int l) { token[l] = (values[l] - op.scaling.shift[source]) * op.scaling.scale[source]; });
}

/// Copies `source`, which may be null for zeros.
template <class Lanes>
DDF_HD void load_or_zero(const float* source, Index at, const Lanes& lanes, float* values) {
  if (source == nullptr) {
    lanes.each([&](int l) { values[l] = 0; });
  } else {
    lanes.each([&](int l) { values[l] = source[at + l]; });
  }
}

inline Extent extent_of(const LstmCell& op) { return {op.units.rows, op.units.columns}; }

template <class Lanes>
DDF_HD void apply(const LstmCell& op, Index row, const Lanes& lanes) {
  const Index at = row * op.units.columns + lanes.first;
  const Local<float> gates{op.gates + at, op.units.count()};
  const Local<float> state{op.state + at, op.units.count()};
  float previous[Lanes::kCount];
  load_or_zero(op.previous, at, lanes, previous);
  lanes.each([&](int l) {
    const float in = gates[0][l] = sigmoid<Lanes>(gates[0][l]);
    const float keep = gates[1][l] = sigmoid<Lanes>(gates[1][l]);
    const float fresh = gates[2][l] = tanh_of<Lanes>(gates[2][l]);
    const float out = gates[3][l] = sigmoid<Lanes>(gates[3][l]);
    const float cell = state[1][l] = keep * previous[l] + in * fresh;
    state[0][l] = out * tanh_of<Lanes>(cell);
  });
}

/// A gradient that fades over many steps would end in subnormals, which are slow on a CPU.
template <class T>
DDF_HD T flush_tiny(T value) {
  return std::fabs(value) < T(1e-18) ? 0 : value;
}

inline Extent extent_of(const LstmCellBackward& op) { return extent_of(op.cell); }

template <class Lanes>
DDF_HD void apply(const LstmCellBackward& op, Index row, const Lanes& lanes) {
  const Units& units = op.cell.units;
  const Index at = row * units.columns + lanes.first;
  const Local<float> gates{op.cell.gates + at, units.count()};
  const float* cell = op.cell.state + units.count() + at;
  float previous[Lanes::kCount];
  float later[Lanes::kCount];
  load_or_zero(op.cell.previous, at, lanes, previous);
  load_or_zero(op.cell_gradient, at, lanes, later);
  lanes.each([&](int l) {
    const float in = gates[0][l];
    const float keep = gates[1][l];
    const float fresh = gates[2][l];
    const float out = gates[3][l];
    const float shown = tanh_of<Lanes>(cell[l]);
    const float outer = flush_tiny(op.hidden_gradient[at + l]);
    const float inner = flush_tiny(later[l] + outer * out * (1 - shown * shown));
    gates[0][l] = inner * fresh * in * (1 - in);
    gates[1][l] = inner * previous[l] * keep * (1 - keep);
    gates[2][l] = inner * in * (1 - fresh * fresh);
    gates[3][l] = outer * shown * out * (1 - out);
    op.previous_gradient[at + l] = inner * keep;
  });
}

}  // namespace ddf::elementwise
