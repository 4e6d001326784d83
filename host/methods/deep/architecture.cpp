#include "host/methods/deep/architecture.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <utility>

#include "core/base/error.hpp"

namespace ddf {

ParameterLayout mlp_layout(const MlpShape& shape, int networks) {
  ParameterLayout layout{.count = networks * shape.parameter_count()};
  const auto add = [&](int layer, const char* name, Index offset,
                       std::vector<ParameterBlock::Axis> axes, double bound) {
    if (networks > 1) axes.insert(axes.begin(), {networks, shape.parameter_count()});
    layout.blocks.push_back(
        {fmt::format("layer.{}.{}", layer, name), offset, std::move(axes), bound});
  };
  for (int layer = 0; layer < shape.depth; ++layer) {
    const int inputs = layer == 0 ? shape.inputs : shape.width;
    add(layer, "weight", shape.weight_offset(layer), {{shape.width, 1}, {inputs, shape.padded()}},
        bound_for(inputs));
    add(layer, "bias", shape.bias_offset(layer), {{shape.width, 1}}, bound_for(inputs));
  }
  add(shape.depth, "weight", shape.weight_offset(shape.depth),
      {{shape.outputs, shape.padded()}, {shape.width, 1}}, bound_for(shape.width));
  add(shape.depth, "bias", shape.bias_offset(shape.depth), {{shape.outputs, 1}}, 0);
  // A padded input's start at zero, so that a slot's first observation does not disturb the warm
  // start.
  if (shape.context > 0) {
    add(shape.context_layer, "context_weight", shape.context_offset(),
        {{shape.width, 1}, {shape.context, shape.padded()}},
        shape.context_layer == 0 ? 0 : bound_for(shape.context));
  }
  return layout;
}

namespace {

struct GroupSizes {
  int networks, width, memory, outputs;
};

Architecture architecture_of(const Config& config, GroupSizes sizes) {
  const Problem& problem = config.problem;
  const NetworkSettings& network = config.settings.network;
  const int earlier = problem.time.count - 1;
  const int history = network.history == 0 ? earlier : std::min(network.history, earlier);
  constexpr Index kMostInputs = 1 << 20;
  if (Index{history} * problem.observed() > kMostInputs) {
    throw InputError(
        fmt::format("a network would have over {} inputs; set network.history", kMostInputs));
  }
  MlpShape shape{problem.states(), history * problem.observed(), sizes.width, network.depth,
                 sizes.outputs};
  if (network.encoder == Encoder::kPadded) {
    return {shape, sizes.networks, history, {}, mlp_layout(shape, sizes.networks)};
  }
  shape.context = 2 * sizes.memory;
  shape.context_layer = 1;
  ++shape.depth;
  ParameterLayout layout = mlp_layout(shape, sizes.networks);
  std::vector<LstmLayer> lstm = add_lstm(layout, problem.observed(), sizes.memory, network.layers);
  layout.count = round_up(layout.count, MlpShape::kUnit);  // aligns the networks that follow
  return {shape, sizes.networks, history, std::move(lstm), std::move(layout)};
}

}  // namespace

Architecture value_architecture(const Config& config) {
  const NetworkSettings& network = config.settings.network;
  return architecture_of(config, {1, network.width, network.memory, 1});
}

Architecture gradient_architecture(const Config& config) {
  const NetworkSettings& network = config.settings.network;
  return architecture_of(config, {config.settings.train.substeps, network.gradient_width,
                                  network.gradient_memory, config.problem.states()});
}

std::vector<ParameterLayout> deep_layouts(const Config& config) {
  if (config.settings.is_splitting()) return {value_architecture(config).layout};
  return {value_architecture(config).layout, gradient_architecture(config).layout};
}

}  // namespace ddf
