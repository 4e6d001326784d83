// The layers that recurrent networks are made of. A column is one sequence, or one cell of one.
#pragma once

#include "backend/operations/mlp_operations.hpp"

namespace ddf {

/// Matrices [rows][columns] that start `stride` floats apart, such as one for each time.
template <class T>
struct Stack {
  T* values = nullptr;
  Index stride = 0;

  DDF_HD T* operator[](Index matrix) const { return values + matrix * stride; }
};

struct DenseShape {
  int inputs = 1;
  int outputs = 1;
  Index columns = 1;
  Index count = 1;  ///< Matrices in each stack.
};

/// output = start + bias + weights · input, for each matrix of the stacks.
struct Dense {
  DenseShape shape;
  const float* weights = nullptr;  ///< [outputs][inputs], or [inputs][outputs] if `transposed`
  bool transposed = false;         ///< As when a gradient goes back through a layer.
  const float* bias = nullptr;     ///< [outputs], or null for zero
  Stack<const float> input;
  const float* start = nullptr;  ///< Laid out as the output, which it may be; or null for zero
  Stack<float> output;
};

/// The gradients in a Dense layer's parameters, summed over the stacks, whose count may be zero.
struct DenseGradient {
  DenseShape shape;
  Stack<const float> input, output_gradient;
  float* weight_gradient = nullptr;  ///< [outputs][inputs]
  float* bias_gradient = nullptr;    ///< [outputs], or null
};

/// Columns that form rings: a column's neighbours are `spacing` away, modulo `columns`.
struct Neighbourhood {
  int rows = 1;
  Index columns = 1;
  int reach = 0;  ///< Neighbours on each side; reach · spacing is at most `columns`.
  Index spacing = 1;

  DDF_HD int taps() const { return 2 * reach + 1; }
};

/// Scales each column to a mean square of one, and stacks it with its neighbours: column c of tap t
/// is the scaled column c + (t − reach) · spacing.
struct RmsNorm {
  static constexpr float kFloor = 1e-5F;  ///< Added to the mean square.
  Neighbourhood shape;
  const float* input = nullptr;  ///< [rows][columns]
  float* output = nullptr;       ///< [taps][rows][columns]
  float* factors = nullptr;      ///< [columns], what each column was multiplied by
};

/// input_gradient = start + the gradient through RmsNorm.
struct RmsNormBackward {
  Neighbourhood shape;
  const float* output = nullptr;
  const float* factors = nullptr;
  const float* output_gradient = nullptr;
  const float* start = nullptr;  ///< [rows][columns], or null for zero
  float* input_gradient = nullptr;
};

/// The size of an array whose entries are treated alike.
struct Units {
  int rows = 1;
  Index columns = 1;

  DDF_HD Index count() const { return rows * columns; }
};

/// output = p · sigmoid(p) · q.
struct Gate {
  Units units;
  const float* input = nullptr;  ///< [2][units]: p, q
  float* output = nullptr;       ///< [units]
};

/// Takes the gradient in a Gate's output to that in its input.
struct GateBackward {
  Units units;
  const float* output_gradient = nullptr;
  float* input = nullptr;  ///< Replaced by the gradient in it.
};

/// What an LSTM reads: a token of zeros, then the standardised observations from the oldest on.
struct LstmTokens {
  int count = 0;  ///< The times observed so far, which may be none.
  int observed = 1;
  Index columns = 1;
  const float* history = nullptr;  ///< [count][observed][columns], newest first
  Standardization scaling;         ///< [count][observed]
  float* tokens = nullptr;         ///< [count + 1][observed][columns]
};

/// c = f · previous + i · g and h = o · tanh c, where g is a tanh and the others are sigmoids.
struct LstmCell {
  Units units;
  float* gates = nullptr;           ///< [4][units]: i, f, g, o. They are activated in place.
  const float* previous = nullptr;  ///< [units], the c before; or null for zero
  float* state = nullptr;           ///< [2][units]: h, c
};

/// Takes the gradients in h and c back through an LstmCell.
struct LstmCellBackward {
  LstmCell cell;  ///< Its gates are replaced by the gradient in them before activation.
  const float* hidden_gradient = nullptr;  ///< [units]
  const float* cell_gradient = nullptr;    ///< [units], other than through h; or null for zero
  float* previous_gradient = nullptr;      ///< [units]; may be `cell_gradient`
};

}  // namespace ddf
