#include <algorithm>

#include "cpu/mlp/mlp_slice.hpp"

namespace ddf::cpu {
namespace {

/// Carries a tile's gradient from the outputs back to the first layer.
class Backpropagation {
 public:
  Backpropagation(const MlpSlice& slice, const float* activations, const float* output_gradient,
                  Scratch& scratch)
      : slice_(slice),
        activations_(activations),
        output_gradient_(output_gradient),
        transposes_{scratch.take(slice.shape().depth * slice.width() * slice.width()),
                    slice.width()},
        deltas_{scratch.take(2 * MlpSlice::kTile * slice.pitch()), slice.pitch()} {
    for (int layer = 1; layer < slice.shape().depth; ++layer) {
      transpose(slice.weights(layer), slice.width(), slice.width(),
                transposes_.from(layer * slice.width()));
    }
  }

  Rows<const float> activations(int layer, Range tile) const {
    return slice_.kept(activations_, layer, tile);
  }
  Rows<const float> output_gradient(Range tile) const {
    return slice_.features(output_gradient_, slice_.shape().outputs, tile);
  }

  /// The gradient in a layer's values before ReLU. Call it for each hidden layer from the last.
  Rows<const float> delta(int layer, Range tile) const {
    const MlpShape& shape = slice_.shape();
    const bool last = layer + 1 == shape.depth;
    const Product product{
        .rows = tile.size,
        .inner = last ? shape.outputs : shape.width,
        .columns = slice_.width(),
        .left = last ? transposed(output_gradient(tile)) : plain(delta_rows(layer + 1)),
        .right =
            last ? slice_.weights(shape.depth) : transposes_.from((layer + 1) * slice_.width()),
        .result = delta_rows(layer),
        .mask = activations(layer, tile),
        .upcoming = slice_.upcoming(activations_, layer, tile)};
    slice_.multiply(product, !last);
    return delta_rows(layer);
  }

 private:
  Rows<float> delta_rows(int layer) const { return deltas_.from(layer % 2 * MlpSlice::kTile); }

  const MlpSlice& slice_;
  const float* activations_;
  const float* output_gradient_;
  Rows<float> transposes_, deltas_;
};

/// Sums one slice's share of a network's parameter gradient.
class ParameterGradient {
 public:
  ParameterGradient(const MlpBackward& op, const MlpSlice& slice, float* gradient, Scratch& scratch)
      : slice_(slice),
        shape_(slice.shape()),
        back_(slice, op.activations, op.output_gradient, scratch),
        gradient_(gradient),
        points_{scratch.take(shape_.inputs * MlpSlice::kTile), MlpSlice::kTile},
        group_deltas_{scratch.take_zeroed(slice.groups().size * slice.width()), slice.width()} {}

  void run(Rows<const float> context) const {
    std::fill_n(gradient_, shape_.parameter_count(), 0.F);
    slice_.for_tiles([this](Range tile) {
      output_layer(tile);
      for (int layer = shape_.depth - 1; layer >= 0; --layer) hidden_layer(layer, tile);
    });
    const Range groups = slice_.groups();
    add_product(slice_.mlp().context_used, plain(context.from(0, groups.first)), group_deltas_,
                groups.size, gradient_ + shape_.context_offset());
    add_rows(group_deltas_, groups.size, gradient_ + shape_.bias_offset(shape_.context_layer));
  }

  /// After `run`: this slice's groups in [context_used][groups], in the standardised context.
  void store_context_gradient(float* gradient) const {  // NOLINT(readability-non-const-parameter)
    const MlpBatch& mlp = slice_.mlp();
    multiply(RowDots{.left_rows = mlp.context_used,
                     .right_rows = slice_.groups().size,
                     .length = slice_.width(),
                     .left = {slice_.parameters() + shape_.context_offset(), slice_.width()},
                     .right = group_deltas_,
                     .result = {gradient + slice_.groups().first, mlp.batch.groups}});
  }

 private:
  void add_product(Index rows, Strided left, Rows<const float> right, Index inner,
                   float* sum,  // NOLINT(readability-non-const-parameter)
                   bool after_relu = false) const {
    const Rows<float> result{sum, slice_.width()};
    slice_.multiply({rows, inner, slice_.width(), left, right, result, result}, after_relu);
  }

  void add_rows(Rows<const float> rows, Index count, float* sum) const {
    const float one = 1;
    add_product(1, {&one, 0, 0}, rows, count, sum);
  }

  void output_layer(Range tile) const {
    const Rows<const float> outer = back_.output_gradient(tile);
    add_product(shape_.outputs, plain(outer), back_.activations(shape_.depth - 1, tile), tile.size,
                gradient_ + shape_.weight_offset(shape_.depth));
    for (int o = 0; o < shape_.outputs; ++o) {
      const float* row = outer[o];
      float sum = 0;
#pragma omp simd reduction(+ : sum)
      for (Index s = 0; s < tile.size; ++s) sum += row[s];
      gradient_[shape_.bias_offset(shape_.depth) + o] += sum;
    }
  }

  void hidden_layer(int layer, Range tile) const {
    const Rows<const float> delta = back_.delta(layer, tile);
    float* weights = gradient_ + shape_.weight_offset(layer);
    if (layer == 0) {
      slice_.standardize_points(tile, points_);
      add_product(shape_.inputs, plain(points_), delta, tile.size, weights);
    } else {
      add_product(shape_.width, transposed(back_.activations(layer - 1, tile)), delta, tile.size,
                  weights, /*after_relu=*/true);
    }
    if (layer == shape_.context_layer) {
      add_by_group(delta, tile);
    } else {
      add_rows(delta, tile.size, gradient_ + shape_.bias_offset(layer));
    }
  }

  /// The context is the same throughout a group, so its weights need only each group's sum.
  void add_by_group(Rows<const float> delta, Range tile) const {
    const Index size = slice_.mlp().batch.group_size;
    add_runs(RowRuns{.rows = tile.size,
                     .length = slice_.width(),
                     .first_run = size - tile.first % size,
                     .run = size,
                     .values = delta,
                     .sums = group_deltas_.from(tile.first / size - slice_.groups().first)});
  }

  const MlpSlice& slice_;
  const MlpShape& shape_;
  Backpropagation back_;
  float* gradient_;
  Rows<float> points_, group_deltas_;
};

void add_context_gradients(const MlpBackward& op, Rows<const float> by_task, Index tasks) {
  const Index groups = op.mlp.batch.groups;
  std::fill_n(op.context_gradient, op.mlp.context_used * groups, 0.F);
  for (Index task = 0; task < tasks; ++task) {
    for (int row = 0; row < op.mlp.context_used; ++row) {
      const float scale = op.mlp.context_scaling.scale[row];
      for (Index i = row * groups; i < (row + 1) * groups; ++i) {
        op.context_gradient[i] += scale * by_task[task][i];
      }
    }
  }
}

void point_gradient(const MlpInputGradient& op, const MlpSlice& slice, Scratch& scratch) {
  const MlpShape& shape = slice.shape();
  const Backpropagation back(slice, op.activations, op.output_gradient, scratch);
  slice.for_tiles([&](Range tile) {
    for (int layer = shape.depth - 1; layer > 0; --layer) back.delta(layer, tile);
    const Rows<float> gradient = slice.features(op.point_gradient, shape.inputs, tile);
    multiply(RowDots{shape.inputs, tile.size, slice.width(), slice.weights(0), back.delta(0, tile),
                     gradient});
    for (int i = 0; i < shape.inputs; ++i) {
      const float scale = op.mlp.point_scaling.scale[slice.network() * shape.inputs + i];
      for (Index s = 0; s < tile.size; ++s) gradient[i][s] *= scale;
    }
  });
}

}  // namespace

void execute(const MlpBackward& op, Workers& workers) {
  const Rows<const float> context = standardize_context(op.mlp, workers.common());
  const Index slices = slices_per_network(op.mlp, workers);
  const Index count = op.mlp.shape.parameter_count();
  const Index total = op.mlp.networks * count;
  // A network's first slice writes the result itself; the others are added to it in order.
  const Rows<float> partials{workers.common().take((slices - 1) * total), total};
  const Index tasks = op.mlp.networks * slices;
  const bool to_context = op.context_gradient != nullptr;
  const Index context_size = to_context ? op.mlp.context_used * op.mlp.batch.groups : 0;
  const Rows<float> by_task{workers.common().take_zeroed(tasks * context_size), context_size};
  workers.for_each(tasks, [&](Index task, Scratch& scratch) {
    const MlpSlice slice(op.mlp, slices, task, workers);
    float* sums = task % slices == 0 ? op.parameter_gradient : partials[task % slices - 1];
    const ParameterGradient gradient(op, slice, sums + slice.network() * count, scratch);
    gradient.run(context);
    if (to_context) gradient.store_context_gradient(by_task[task]);
  });
  if (to_context) add_context_gradients(op, by_task, tasks);
  if (slices == 1) return;
  workers.for_ranges(total, 4096, [&](Range range, Scratch& /*scratch*/) {
    for (Index slice = 1; slice < slices; ++slice) {
      const float* partial = partials[slice - 1];
      for (Index i = range.first; i < range.end(); ++i) op.parameter_gradient[i] += partial[i];
    }
  });
}

void execute(const MlpInputGradient& op, Workers& workers) {
  const Index slices = slices_without_sums(op.mlp, workers);
  workers.for_each(op.mlp.networks * slices, [&](Index task, Scratch& scratch) {
    point_gradient(op, MlpSlice(op.mlp, slices, task, workers), scratch);
  });
}

}  // namespace ddf::cpu
