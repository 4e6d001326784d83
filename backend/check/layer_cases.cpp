#include <fmt/core.h>

#include "backend/check/table.hpp"

namespace ddf::check {
namespace {

constexpr Tolerance kPointwise{.absolute = 2e-6, .relative = 5e-6};

enum class Start { kNone, kApart, kInPlace };

struct DenseSetup {
  DenseShape shape;
  bool transposed, biased;
  Start start;
};

/// The matrices of a stack have gaps between them, which must stay as they are.
void dense_layer(Trial& trial, const DenseSetup& setup) {
  const DenseShape& shape = setup.shape;
  const Index in = shape.inputs * shape.columns + 3;
  const Index out = shape.outputs * shape.columns + 5;
  const Index weights = Index{shape.inputs} * shape.outputs;
  const Tolerance close = trial.network_tolerance();
  const Stack<const float> input{trial.uniform("input", shape.count * in), in};
  float* output = trial.accumulated("output", shape.count * out, close);
  const float* start = setup.start == Start::kInPlace ? output : nullptr;
  if (setup.start == Start::kApart) start = trial.uniform("start", shape.count * out);
  const float* bias = setup.biased ? trial.uniform("bias", shape.outputs) : nullptr;
  const float* matrix = trial.uniform("weights", weights);
  const Stack<float> outputs{output, out};
  if (shape.count > 0)
    trial.run(Dense{shape, matrix, setup.transposed, bias, input, start, outputs});
  const float* outer = trial.uniform("output gradient", shape.count * out);
  float* bias_gradient =
      setup.biased ? trial.output("bias gradient", shape.outputs, close) : nullptr;
  trial.run(DenseGradient{
      shape, input, {outer, out}, trial.output("weight gradient", weights, close), bias_gradient});
}

void rms_norm(Trial& trial, const Neighbourhood& shape) {
  const Index size = shape.rows * shape.columns;
  const Tolerance close{.absolute = 1e-5, .relative = 1e-5};
  const RmsNorm forward{shape, trial.uniform("input", size, 0.5F, 3),
                        trial.output("output", shape.taps() * size, close),
                        trial.output("factors", shape.columns, close)};
  trial.run(forward);
  trial.run(RmsNormBackward{shape, forward.output, forward.factors,
                            trial.uniform("output gradient", shape.taps() * size),
                            shape.rows % 2 == 0 ? trial.uniform("start", size) : nullptr,
                            trial.output("input gradient", size, close)});
}

/// With a few that would overflow an exponential.
std::vector<float> before_activation(Trial& trial, Index count) {
  std::vector<float> values = trial.random().uniform(count, -4, 4);
  values.front() = -200;
  if (count > 8) values[1] = 200;
  return values;
}

void gate(Trial& trial, const Units& units) {
  float* input = trial.updated("input", before_activation(trial, 2 * units.count()), kPointwise);
  trial.run(Gate{units, input, trial.output("output", units.count(), kPointwise)});
  trial.run(GateBackward{units, trial.uniform("output gradient", units.count()), input});
}

/// An odd number of rows stands for the first and last time, which have no neighbours.
void lstm_cell(Trial& trial, const Units& units) {
  const Index count = units.count();
  const bool alone = units.rows % 2 == 1;
  const LstmCell cell{units,
                      trial.updated("gates", before_activation(trial, 4 * count), kPointwise),
                      alone ? nullptr : trial.uniform("previous", count, -2, 2),
                      trial.output("state", 2 * count, kPointwise)};
  trial.run(cell);
  float* carried = trial.accumulated("cell gradient", count, kPointwise);
  trial.run(LstmCellBackward{cell, trial.uniform("hidden gradient", count),
                             alone ? nullptr : carried, carried});
}

void lstm_tokens(Trial& trial, const LstmTokens& sizes) {
  const Index rows = Index{sizes.count} * sizes.observed;
  trial.run(
      LstmTokens{sizes.count,
                 sizes.observed,
                 sizes.columns,
                 trial.uniform("history", rows * sizes.columns),
                 {trial.uniform("shift", rows), trial.uniform("scale", rows, 0.5F, 2)},
                 trial.output("tokens", (rows + sizes.observed) * sizes.columns, kPointwise)});
}

// {inputs, outputs, columns, count}, transposed, biased
constexpr DenseSetup kDense[] = {{{5, 7, 19, 2}, false, true, Start::kApart},
                                 {{1, 1, 1, 1}, false, false, Start::kNone},
                                 {{33, 100, 127, 1}, true, false, Start::kInPlace},
                                 {{100, 33, 129, 1}, false, true, Start::kInPlace},
                                 {{4, 26, 64, 3}, true, false, Start::kNone},
                                 {{300, 2, 16, 1}, false, true, Start::kNone},
                                 {{9, 3, 1100, 1}, true, true, Start::kApart},
                                 {{3, 4, 5, 0}, false, true, Start::kNone}};
// rows, columns, reach, spacing
constexpr Neighbourhood kRings[] = {{6, 35, 1, 7},  {1, 1, 0, 1},     {33, 127, 0, 1},
                                    {8, 96, 2, 16}, {100, 129, 1, 1}, {5, 34, 1, 17}};
constexpr Units kUnits[] = {{4, 19}, {1, 1}, {33, 127}, {2, 129}};
constexpr LstmTokens kTokens[] = {{3, 2, 19}, {0, 3, 1}, {5, 1, 129}};

}  // namespace

void add_layer_cases(Table& table) {
  table.add_each("dense", dense_layer, kDense, [](const DenseSetup& setup) {
    const auto [inputs, outputs, columns, count] = setup.shape;
    return fmt::format("{} x {} > {}, {} columns", count, inputs, outputs, columns);
  });
  table.add_each("rms_norm", rms_norm, kRings, [](const Neighbourhood& shape) {
    return fmt::format("{}x{}, reach {}", shape.rows, shape.columns, shape.reach);
  });
  const auto label = [](Units units) { return fmt::format("{}x{}", units.rows, units.columns); };
  table.add_each("gate", gate, kUnits, label);
  table.add_each("lstm_cell", lstm_cell, kUnits, label);
  table.add_each("lstm_tokens", lstm_tokens, kTokens, [](const LstmTokens& sizes) {
    return fmt::format("{}x{}x{}", sizes.count, sizes.observed, sizes.columns);
  });
}

}  // namespace ddf::check
