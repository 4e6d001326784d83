#include <algorithm>

#include "cpu/mlp/mlp_slice.hpp"

namespace ddf::cpu {
namespace {

class ForwardPass {
 public:
  ForwardPass(const MlpForward& op, const MlpSlice& slice, Scratch& scratch)
      : op_(op),
        slice_(slice),
        projected_{scratch.take(slice.groups().size * slice.width()), slice.width()},
        points_{scratch.take(slice.shape().inputs * MlpSlice::kTile), MlpSlice::kTile},
        transient_{scratch.take(2 * MlpSlice::kTile * slice.pitch()), slice.pitch()} {}

  void run(Rows<const float> context) const {
    project(context);
    slice_.for_tiles([this](Range tile) {
      int groups[MlpSlice::kTile];
      slice_.find_groups(tile, groups);
      slice_.standardize_points(tile, points_);
      for (int layer = 0; layer < slice_.shape().depth; ++layer) hidden_layer(layer, tile, groups);
      output_layer(tile);
    });
  }

 private:
  /// The context's half of its layer, once per group.
  void project(Rows<const float> context) const {
    multiply(
        Product{.rows = slice_.groups().size,
                .inner = op_.mlp.context_used,
                .columns = slice_.width(),
                .left = transposed(context.from(0, slice_.groups().first)),
                .right = {slice_.parameters() + slice_.shape().context_offset(), slice_.width()},
                .start = slice_.bias(slice_.shape().context_layer),
                .result = projected_});
  }

  Rows<float> activations(int layer, Range tile) const {
    if (op_.activations != nullptr) return slice_.kept(op_.activations, layer, tile);
    return transient_.from(layer % 2 * MlpSlice::kTile);
  }

  /// `groups` has the group of each sample.
  void hidden_layer(int layer, Range tile, const int* groups) const {
    const MlpShape& shape = slice_.shape();
    const bool with_context = layer == shape.context_layer;
    const Product product{
        .rows = tile.size,
        .inner = layer == 0 ? shape.inputs : shape.width,
        .columns = slice_.width(),
        .left = layer == 0 ? transposed(points_) : plain(activations(layer - 1, tile)),
        .right = slice_.weights(layer),
        .start = with_context ? Rows<const float>(projected_) : slice_.bias(layer),
        .result = activations(layer, tile),
        .relu = true,
        .start_rows = with_context ? groups : nullptr,
        .upcoming = slice_.upcoming(op_.activations, layer, tile)};
    slice_.multiply(product, layer > 0);
  }

  void output_layer(Range tile) const {
    const MlpShape& shape = slice_.shape();
    const Rows<float> output = slice_.features(op_.output, shape.outputs, tile);
    multiply(RowDots{.left_rows = shape.outputs,
                     .right_rows = tile.size,
                     .length = slice_.width(),
                     .left = slice_.weights(shape.depth),
                     .right = activations(shape.depth - 1, tile),
                     .result = output});
    for (int o = 0; o < shape.outputs; ++o) {
      const float bias = slice_.bias(shape.depth).first[o];
      for (Index s = 0; s < tile.size; ++s) output[o][s] += bias;
    }
  }

  const MlpForward& op_;
  const MlpSlice& slice_;
  Rows<float> projected_, points_, transient_;
};

}  // namespace

void execute(const MlpForward& op, Workers& workers) {
  const Rows<const float> context = standardize_context(op.mlp, workers.common());
  const Index slices = slices_without_sums(op.mlp, workers);
  workers.for_each(op.mlp.networks * slices, [&](Index task, Scratch& scratch) {
    const MlpSlice slice(op.mlp, slices, task, workers);
    ForwardPass(op, slice, scratch).run(context);
  });
}

}  // namespace ddf::cpu
