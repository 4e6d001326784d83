#include <fmt/core.h>

#include "backend/check/table.hpp"

namespace ddf::check {
namespace {

Index output_count(const NetworkSizes& sizes) {
  return sizes.batch.samples() * sizes.networks * sizes.shape.outputs;
}

void forward_only(Trial& trial, const NetworkSizes& sizes) {
  const MlpBatch mlp = trial.place(NetworkInputs(sizes, trial.random()));
  trial.run(
      MlpForward{mlp, trial.output("output", output_count(sizes), trial.network_tolerance())});
}

/// The layout of the activations is a back end's own, so the three passes are checked together.
void all_passes(Trial& trial, const NetworkSizes& sizes) {
  const NetworkInputs inputs(sizes, trial.random());
  const MlpBatch mlp = trial.place(inputs);
  const Tolerance close = trial.network_tolerance();
  float* activations = trial.workspace("activations", mlp.activation_count());
  trial.run(MlpForward{mlp, trial.output("output", output_count(sizes), close), activations});

  const float* outer = trial.uniform("output gradient", output_count(sizes));
  // Adam would blow up the least gradient in the padding to a full step.
  Tolerance padded = close;
  padded.exact_zeros = true;
  float* in_parameters = trial.output("parameter gradient", std::ssize(inputs.parameters), padded);
  float* in_context = sizes.shape.context_layer == 0 && !sizes.shape.learns_context
                          ? nullptr
                          : trial.output("context gradient", std::ssize(inputs.context), close);
  trial.run(MlpBackward{mlp, activations, outer, in_parameters, in_context});
  trial.run(MlpInputGradient{mlp, activations, outer,
                             trial.output("point gradient", std::ssize(inputs.points), close)});
}

std::string label(const NetworkSizes& sizes) {
  const MlpShape& shape = sizes.shape;
  return fmt::format("{} x ({}+{} of {} > {}x{} > {}), batch {}x{}", sizes.networks, shape.inputs,
                     sizes.context_used, shape.context, shape.width, shape.depth, shape.outputs,
                     sizes.batch.groups, sizes.batch.group_size);
}

// {inputs, context, width, depth, outputs, context layer, learns context}, networks, {groups, group
// size}, context used
// A GPU's code differs with the width: two warps, the most that fuse, and beyond that cuBLAS.
constexpr NetworkSizes kQuick[] = {{{2, 3, 32, 2, 2}, 2, {5, 7}, 2},
                                   {{5, 2, 128, 2, 5}, 1, {1, 16}, 2},
                                   {{1, 1, 256, 2, 1}, 1, {2, 2}, 1},
                                   {{2, 1, 272, 2, 1}, 1, {2, 2}, 1}};
constexpr NetworkSizes kTrained[] = {{{1, 0, 1, 1, 1}, 1, {1, 1}, 0},
                                     {{1, 2, 1, 2, 1}, 2, {127, 1}, 2},
                                     {{1, 9, 32, 3, 1}, 3, {16, 8}, 4},
                                     {{1, 9, 64, 3, 1}, 1, {3, 43}, 9},
                                     {{1, 9, 128, 3, 1}, 1, {5, 8}, 0},
                                     {{4, 8, 33, 3, 4}, 2, {1, 127}, 8},
                                     {{4, 0, 33, 1, 4}, 1, {1, 129}, 0},
                                     {{4, 5, 16, 5, 1}, 5, {1, 1}, 3},
                                     {{10, 45, 100, 2, 10}, 1, {43, 3}, 35},
                                     {{10, 20, 48, 2, 10}, 2, {2, 33}, 20},
                                     {{100, 50, 33, 2, 100}, 2, {3, 11}, 25},
                                     {{3, 2, 16, 2, 17}, 1, {7, 101}, 1},
                                     {{2, 2, 80, 2, 1}, 1, {2, 101}, 2},
                                     {{4, 6, 256, 2, 1}, 1, {3, 3}, 6},
                                     {{4, 6, 272, 3, 4}, 2, {2, 3}, 4},
                                     {{100, 300, 512, 2, 1}, 1, {3, 1}, 275},
                                     {{1, 0, 260, 1, 2}, 1, {1, 129}, 0},
                                     {{1, 2, 20, 2, 1}, 3, {50, 8}, 2},
                                     {{3, 10, 33, 3, 3, 1}, 2, {5, 27}, 10},
                                     {{10, 16, 20, 2, 1, 1}, 1, {43, 5}, 12},
                                     {{12, 9, 24, 2, 6, 0, true}, 1, {21, 8}, 9}};
constexpr NetworkSizes kEvaluated[] = {
    {{1, 0, 1, 1, 1}, 1, {1, 1}, 0},    {{1, 9, 64, 3, 1}, 1, {3, 43}, 5},
    {{4, 4, 33, 4, 4}, 2, {127, 1}, 4}, {{10, 5, 100, 2, 1}, 1, {1, 129}, 0},
    {{1, 3, 16, 2, 1}, 1, {9, 150}, 3}, {{100, 25, 272, 3, 2}, 2, {2, 2}, 25}};

}  // namespace

void add_mlp_cases(Table& table) {
  for (const NetworkSizes& sizes : kQuick)
    table.add("mlp/" + label(sizes), all_passes, sizes).quick = true;
  for (const NetworkSizes& sizes : kTrained) table.add("mlp/" + label(sizes), all_passes, sizes);
  for (const NetworkSizes& sizes : kEvaluated) {
    table.add("mlp_forward/" + label(sizes), forward_only, sizes);
  }
}

}  // namespace ddf::check
