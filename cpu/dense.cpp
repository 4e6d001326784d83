// Dense layers on [rows][columns] arrays. Products want whole vectors, so the last few columns are
// copied into a padded block.
#include <algorithm>

#include "cpu/kernels.hpp"
#include "cpu/product.hpp"

namespace ddf::cpu {
namespace {

/// A block of inputs for the weight gradient: 16 KB, which stays in L1 while the outputs pass by.
constexpr Index kDotRows = 8;
constexpr Index kDotColumns = 512;

Rows<float> padded_copy(Rows<const float> source, Index rows, Index columns, Scratch& scratch) {
  const Rows<float> copy{scratch.take_zeroed(rows * kRowUnit), kRowUnit};
  for (Index r = 0; source.first != nullptr && r < rows; ++r)
    std::copy_n(source[r], columns, copy[r]);
  return copy;
}

/// The columns are whole vectors.
void apply_dense(const Dense& op, Index columns, Rows<const float> input, Rows<const float> start,
                 Rows<float> output) {
  const DenseShape& shape = op.shape;
  const Rows<const float> weights{op.weights, op.transposed ? shape.outputs : shape.inputs};
  multiply(Product{.rows = shape.outputs,
                   .inner = shape.inputs,
                   .columns = columns,
                   .left = op.transposed ? transposed(weights) : plain(weights),
                   .right = input,
                   .start = start,
                   .result = output,
                   .row_bias = op.bias});
}

void dense_share(const Dense& op, Index matrix, Range columns, Scratch& scratch) {
  const DenseShape& shape = op.shape;
  const Index whole = columns.size / kRowUnit * kRowUnit;
  const Rows<const float> input{op.input[matrix] + columns.first, shape.columns};
  const Rows<float> output{op.output[matrix] + columns.first, shape.columns};
  const auto start =
      Rows<const float>{op.start, shape.columns}.from(0, matrix * op.output.stride + columns.first);
  apply_dense(op, whole, input, start, output);

  const Index rest = columns.size - whole;
  if (rest == 0) return;
  const Rows<float> block = padded_copy(start.from(0, whole), shape.outputs, rest, scratch);
  apply_dense(op, kRowUnit, padded_copy(input.from(0, whole), shape.inputs, rest, scratch), block,
              block);
  for (Index r = 0; r < shape.outputs; ++r) std::copy_n(block[r], rest, output[r] + whole);
}

/// One thread's sums for a layer's gradient: the weights', then the bias's.
class GradientSums {
 public:
  GradientSums(const DenseGradient& op, float* sums, Scratch& scratch)
      : op_(op),
        shape_(op.shape),
        weights_{sums, shape_.inputs},
        bias_{weights_[shape_.outputs], 1},
        scratch_(scratch),
        ones_{scratch.take(kDotColumns), 0} {
    std::fill_n(sums, shape_.outputs * (shape_.inputs + Index{1}), 0.F);
    std::fill_n(ones_.first, kDotColumns, 1.F);
  }

  void add(Index matrix, Range columns) const {
    const Rows<const float> input{op_.input[matrix] + columns.first, shape_.columns};
    const Rows<const float> outer{op_.output_gradient[matrix] + columns.first, shape_.columns};
    const Index whole = columns.size / kRowUnit * kRowUnit;
    for (Index first = 0; first < whole; first += kDotColumns) {
      add_dots(outer.from(0, first), input.from(0, first), std::min(kDotColumns, whole - first));
    }
    if (const Index rest = columns.size - whole; rest > 0) {
      const Scratch::Mark mark(scratch_);
      add_dots(padded_copy(outer.from(0, whole), shape_.outputs, rest, scratch_),
               padded_copy(input.from(0, whole), shape_.inputs, rest, scratch_), kRowUnit);
    }
  }

 private:
  void add_dots(Rows<const float> outer, Rows<const float> input, Index length) const {
    for (Index first = 0; first < shape_.inputs; first += kDotRows) {
      multiply(RowDots{shape_.outputs, std::min(kDotRows, shape_.inputs - first), length, outer,
                       input.from(first), weights_.from(0, first), true});
    }
    multiply(RowDots{1, shape_.outputs, length, ones_, outer, bias_, true});
  }

  const DenseGradient& op_;
  const DenseShape& shape_;
  Rows<float> weights_, bias_;
  Scratch& scratch_;
  Rows<float> ones_;
};

}  // namespace

void execute(const Dense& op, Workers& workers) {
  const DenseShape& shape = op.shape;
  const Index shares = column_shares(shape.columns, workers.threads());
  workers.for_each(shares * shape.count, [&](Index task, Scratch& scratch) {
    dense_share(op, task % shape.count, column_share(shape.columns, shares, task / shape.count),
                scratch);
  });
}

void execute(const DenseGradient& op, Workers& workers) {
  const DenseShape& shape = op.shape;
  const Index weights = Index{shape.outputs} * shape.inputs;
  const Index across = column_shares(shape.columns, workers.threads());
  const Index down = workers.threads() / across;
  const Index pitch = round_up(weights + shape.outputs, kRowUnit);
  const Rows<float> partials{workers.common().take(across * down * pitch), pitch};
  workers.for_each(across * down, [&](Index task, Scratch& scratch) {
    const GradientSums sums(op, partials[task], scratch);
    const Range matrices = even_share(shape.count, down, task % down);
    for (Index matrix = matrices.first; matrix < matrices.end(); ++matrix) {
      sums.add(matrix, column_share(shape.columns, across, task / down));
    }
  });
  for (Index task = 1; task < across * down; ++task) {
    for (Index i = 0; i < weights + shape.outputs; ++i) partials[0][i] += partials[task][i];
  }
  std::copy_n(partials[0], weights, op.weight_gradient);
  if (op.bias_gradient != nullptr)
    std::copy_n(partials[0] + weights, shape.outputs, op.bias_gradient);
}

}  // namespace ddf::cpu
