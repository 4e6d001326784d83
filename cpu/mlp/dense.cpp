// Dense layers on [rows][columns] arrays. Products want whole vectors, so the last few columns are
// copied into a padded block.
#include <algorithm>

#include "cpu/mlp/product.hpp"
#include "cpu/runtime/kernels.hpp"

namespace ddf::cpu {
namespace {

/// Columns that a weight gradient takes at once: one panel's depth.
constexpr Index kGathered = 256;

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

/// One thread's sums for a layer's gradient, [outputs][inputs padded] and [outputs]. A matrix may
/// have few columns, so those of several are gathered into one deep product.
class GradientSums {
 public:
  GradientSums(const DenseGradient& op, Rows<float> weights, Scratch& scratch)
      : op_(op),
        shape_(op.shape),
        weights_(weights),
        inputs_{scratch.take_zeroed(kGathered * weights.pitch), weights.pitch},
        outers_{scratch.take(shape_.outputs * (kGathered + kRowUnit)), kGathered + kRowUnit} {
    std::fill_n(weights.first, shape_.outputs * (weights.pitch + 1), 0.F);
  }

  void add(Index matrix, Range columns) {
    for (Index first = columns.first; first < columns.end();) {
      const Index count = std::min(kGathered - gathered_, columns.end() - first);
      transpose({op_.input[matrix] + first, shape_.columns}, shape_.inputs, count,
                inputs_.from(gathered_));
      const Rows<const float> outer{op_.output_gradient[matrix] + first, shape_.columns};
      for (Index o = 0; o < shape_.outputs; ++o)
        std::copy_n(outer[o], count, outers_[o] + gathered_);
      first += count;
      gathered_ += count;
      if (gathered_ == kGathered) flush();
    }
  }

  void flush() {
    multiply(Product{shape_.outputs, gathered_, weights_.pitch, plain(outers_), inputs_, weights_,
                     weights_});
    for (Index o = 0; o < shape_.outputs; ++o) {
      const float* row = outers_[o];
      float sum = 0;
#pragma omp simd reduction(+ : sum) simdlen(16)
      for (Index c = 0; c < gathered_; ++c) sum += row[c];
      weights_[shape_.outputs][o] += sum;
    }
    gathered_ = 0;
  }

 private:
  const DenseGradient& op_;
  const DenseShape& shape_;
  Rows<float> weights_, inputs_, outers_;
  Index gathered_ = 0;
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
  const Index across = column_shares(shape.columns, workers.threads());
  const Index down = workers.threads() / across;
  const Index padded = round_up(shape.inputs, kRowUnit);
  const Index size = round_up(shape.outputs * (padded + 1), kRowUnit);
  const Rows<float> partials{workers.common().take(across * down * size), size};
  workers.for_each(across * down, [&](Index task, Scratch& scratch) {
    GradientSums sums(op, {partials[task], padded}, scratch);
    const Range matrices = even_share(shape.count, down, task % down);
    for (Index matrix = matrices.first; matrix < matrices.end(); ++matrix) {
      sums.add(matrix, column_share(shape.columns, across, task / down));
    }
    sums.flush();
  });
  for (Index task = 1; task < across * down; ++task) {
    for (Index i = 0; i < shape.outputs * (padded + 1); ++i) partials[0][i] += partials[task][i];
  }
  const Rows<const float> totals{partials.first, padded};
  for (Index o = 0; o < shape.outputs; ++o)
    std::copy_n(totals[o], shape.inputs, op.weight_gradient + o * shape.inputs);
  if (op.bias_gradient != nullptr)
    std::copy_n(totals[shape.outputs], shape.outputs, op.bias_gradient);
}

}  // namespace ddf::cpu
