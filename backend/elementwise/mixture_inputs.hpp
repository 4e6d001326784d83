// Prepares observations as the mixture filter's network reads them.
#pragma once

#include "backend/elementwise/elementwise.hpp"

namespace ddf::elementwise {

inline Extent extent_of(const DropObservations& op) {
  return {Index{op.times} * op.observed, op.sequences};
}

template <class Lanes>
DDF_HD void apply(const DropObservations& op, Index row, const Lanes& lanes) {
  const Stream stream = op.draws.now();
  const Index sensor = row % op.observed;
  float* values = op.observations[row / op.observed] + sensor * op.sequences + lanes.first;
  for (int l = 0; l < Lanes::kCount; ++l) {
    const auto sequence = static_cast<std::uint32_t>(lanes.first + l);
    const Words kind = stream.words(sequence, 0);
    if (to_unit(kind.x) >= op.root_share) continue;
    const auto draw = static_cast<std::uint32_t>(1 + (kind.y % 2 == 0 ? row : row - sensor));
    if (to_unit(stream.words(sequence, draw).x) < op.root_share) values[l] = NAN;
  }
}

DDF_HD float standardized_observation(float value, const Standardization& scaling, Index row) {
  return within((value - scaling.shift[row]) * scaling.scale[row], MixtureInputs::kLimit);
}

inline Extent extent_of(const MixtureInputs& op) { return {op.shape.observed(), op.sequences}; }

template <class Lanes>
DDF_HD void apply(const MixtureInputs& op, Index row, const Lanes& lanes) {
  const MixtureShape& shape = op.shape;
  const auto j = static_cast<int>(row);
  const Index at = shape.sensor_entry(0, j) * op.sequences + lanes.first;
  const Local<float> inputs{op.inputs + at, shape.observed() * op.sequences};
  const bool at_start = op.observations == nullptr;
  if (j % shape.sensors == 0) lanes.each([&](int l) { inputs[3][l] = at_start ? 1 : 0; });
  if (at_start) {
    lanes.each([&](int l) { inputs[0][l] = inputs[1][l] = inputs[2][l] = 0; });
    return;
  }
  const float* observations = op.observations + row * op.sequences + lanes.first;
  const float* forecast = op.head + shape.sensor_entry(shape.forecast_row(), 0) * op.sequences + at;
  lanes.each([&](int l) {
    const float value = standardized_observation(observations[l], op.scaling, row);
    const float innovation = value - forecast[l];
    inputs[0][l] = is_present(value) ? value : 0;
    inputs[1][l] = is_present(value) ? innovation : 0;
    inputs[2][l] = is_present(value) ? 1 : 0;
  });
}

inline Extent extent_of(const MixtureInputsBackward& op) {
  return {op.shape.sensors, op.shape.cells * op.sequences};
}

template <class Lanes>
DDF_HD void apply(const MixtureInputsBackward& op, Index row, const Lanes& lanes) {
  const Index columns = op.shape.cells * op.sequences;
  const Index at = row * columns + lanes.first;
  const float* outer = op.input_gradient + op.shape.sensors * columns + at;
  const float* present = op.inputs + 2 * (op.shape.sensors * columns) + at;
  float* gradient = op.head_gradient + op.shape.forecast_row() * columns + at;
  lanes.each([&](int l) { gradient[l] -= present[l] * outer[l]; });
}

}  // namespace ddf::elementwise
