#include <cmath>

#include "tests/reference/reference.hpp"

namespace ddf::reference {
namespace {

double logistic(double value) { return 1 / (1 + std::exp(-value)); }
double or_zero(const float* values, Index at) { return values == nullptr ? 0 : values[at]; }

Index neighbour(const Neighbourhood& shape, Index own, int tap) {
  const Index other = (own + (tap - shape.reach) * shape.spacing) % shape.columns;
  return other < 0 ? other + shape.columns : other;
}

double norm_factor(const RmsNorm& op, Index c) {
  double squares = 0;
  for (const double value : column(op.input, op.shape.rows, op.shape.columns, c))
    squares += value * value;
  return 1 / std::sqrt(squares / op.shape.rows + RmsNorm::kFloor);
}

}  // namespace

void execute(const Dense& op) {
  const auto [inputs, outputs, columns, count] = op.shape;
  for (Index n = 0; n < count; ++n) {
    for (Index c = 0; c < columns; ++c) {
      const Vector input = column(op.input[n], inputs, columns, c);
      Vector output(outputs);
      for (Index o = 0; o < outputs; ++o) {
        output[o] = or_zero(op.bias, o) + or_zero(op.start, n * op.output.stride + o * columns + c);
        for (Index i = 0; i < inputs; ++i) {
          output[o] += input[i] * op.weights[op.transposed ? i * outputs + o : o * inputs + i];
        }
      }
      set_column(op.output[n], columns, c, output);
    }
  }
}

void execute(const DenseGradient& op) {
  const auto [inputs, outputs, columns, count] = op.shape;
  Vector weights(Index{outputs} * inputs);
  Vector bias(outputs);
  for (Index n = 0; n < count; ++n) {
    for (Index c = 0; c < columns; ++c) {
      const Vector input = column(op.input[n], inputs, columns, c);
      const Vector outer = column(op.output_gradient[n], outputs, columns, c);
      for (Index o = 0; o < outputs; ++o) {
        bias[o] += outer[o];
        for (Index i = 0; i < inputs; ++i) weights[o * inputs + i] += outer[o] * input[i];
      }
    }
  }
  set_column(op.weight_gradient, 1, 0, weights);
  if (op.bias_gradient != nullptr) set_column(op.bias_gradient, 1, 0, bias);
}

void execute(const RmsNorm& op) {
  const Neighbourhood& shape = op.shape;
  for (Index c = 0; c < shape.columns; ++c) {
    op.factors[c] = static_cast<float>(norm_factor(op, c));
    for (int tap = 0; tap < shape.taps(); ++tap) {
      const Index source = neighbour(shape, c, tap);
      const double factor = norm_factor(op, source);
      Vector values = column(op.input, shape.rows, shape.columns, source);
      for (double& value : values) value *= factor;
      set_column(op.output + shape.columns * shape.rows * tap, shape.columns, c, values);
    }
  }
}

void execute(const RmsNormBackward& op) {
  const Neighbourhood& shape = op.shape;
  const Index size = shape.rows * shape.columns;
  Vector gradient(size);
  for (int tap = 0; tap < shape.taps(); ++tap) {
    for (Index c = 0; c < shape.columns; ++c) {
      const Vector unit = column(op.output + tap * size, shape.rows, shape.columns, c);
      const Vector outer = column(op.output_gradient + tap * size, shape.rows, shape.columns, c);
      const Index source = neighbour(shape, c, tap);
      double along = 0;
      for (Index r = 0; r < shape.rows; ++r) along += unit[r] * outer[r] / shape.rows;
      for (Index r = 0; r < shape.rows; ++r) {
        gradient[r * shape.columns + source] += op.factors[source] * (outer[r] - along * unit[r]);
      }
    }
  }
  for (Index i = 0; i < size; ++i) gradient[i] += or_zero(op.start, i);
  set_column(op.input_gradient, 1, 0, gradient);
}

void execute(const Gate& op) {
  for (Index i = 0; i < op.units.count(); ++i) {
    const Vector in = column(op.input, 2, op.units.count(), i);
    op.output[i] = static_cast<float>(in[0] * logistic(in[0]) * in[1]);
  }
}

void execute(const GateBackward& op) {
  for (Index i = 0; i < op.units.count(); ++i) {
    const Vector in = column(op.input, 2, op.units.count(), i);
    const double slope = logistic(in[0]) + in[0] * logistic(in[0]) * logistic(-in[0]);
    const double outer = op.output_gradient[i];
    set_column(op.input, op.units.count(), i,
               {outer * slope * in[1], outer * in[0] * logistic(in[0])});
  }
}

void execute(const LstmTokens& op) {
  for (Index c = 0; c < op.columns; ++c) {
    Vector tokens(op.observed);
    for (Index age = op.count - 1; age >= 0; --age) {
      for (Index row = age * op.observed; row < (age + 1) * op.observed; ++row) {
        tokens.push_back((double{op.history[row * op.columns + c]} - op.scaling.shift[row]) *
                         op.scaling.scale[row]);
      }
    }
    set_column(op.tokens, op.columns, c, tokens);
  }
}

void execute(const LstmCell& op) {
  const Index count = op.units.count();
  for (Index i = 0; i < count; ++i) {
    const Vector raw = column(op.gates, 4, count, i);
    const Vector gates{logistic(raw[0]), logistic(raw[1]), std::tanh(raw[2]), logistic(raw[3])};
    const double cell = gates[1] * or_zero(op.previous, i) + gates[0] * gates[2];
    set_column(op.gates, count, i, gates);
    set_column(op.state, count, i, {gates[3] * std::tanh(cell), cell});
  }
}

void execute(const LstmCellBackward& op) {
  const Index count = op.cell.units.count();
  for (Index i = 0; i < count; ++i) {
    const Vector gates = column(op.cell.gates, 4, count, i);
    const double cell = op.cell.state[count + i];
    const double inner = or_zero(op.cell_gradient, i) +
                         op.hidden_gradient[i] * gates[3] / std::pow(std::cosh(cell), 2);
    Vector gradient{inner * gates[2], inner * or_zero(op.cell.previous, i), inner * gates[0],
                    op.hidden_gradient[i] * std::tanh(cell)};
    for (int g = 0; g < 4; ++g) gradient[g] *= (g == 2 ? 1 + gates[g] : gates[g]) * (1 - gates[g]);
    set_column(op.cell.gates, count, i, gradient);
    op.previous_gradient[i] = static_cast<float>(inner * gates[1]);
  }
}

}  // namespace ddf::reference
