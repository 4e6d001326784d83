#include "host/networks/parameters.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>

namespace ddf {

std::vector<Index> ParameterBlock::shape() const {
  std::vector<Index> sizes(axes.size());
  std::ranges::transform(axes, sizes.begin(), &Axis::size);
  return sizes;
}

std::vector<Index> ParameterBlock::positions() const {
  std::vector<Index> result{offset};
  for (const auto [size, stride] : axes) {
    for (const Index outer : std::exchange(result, {})) {
      for (Index i = 0; i < size; ++i) result.push_back(outer + i * stride);
    }
  }
  return result;
}

Index ParameterLayout::add_matrix(std::string name, Index rows, Index columns, double bound) {
  blocks.push_back({std::move(name), count, {{rows, columns}, {columns, 1}}, bound});
  return std::exchange(count, count + rows * columns);
}

Index ParameterLayout::add_vector(std::string name, Index size, double bound) {
  blocks.push_back({std::move(name), count, {{size, 1}}, bound});
  return std::exchange(count, count + size);
}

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
  // The weights on padded observations start at zero, so that the first observation in a slot does
  // not disturb the warm start.
  if (shape.context > 0) {
    add(shape.context_layer, "context_weight", shape.context_offset(),
        {{shape.width, 1}, {shape.context, shape.padded()}},
        shape.context_layer == 0 ? 0 : bound_for(shape.context));
  }
  return layout;
}

double bound_for(int fan_in) { return 1 / std::sqrt(static_cast<double>(fan_in)); }

std::vector<float> initial_parameters(const ParameterLayout& layout, const Stream& stream) {
  std::vector<float> parameters(layout.count);
  std::uint32_t drawn = 0;
  for (const ParameterBlock& block : layout.blocks) {
    if (block.bound == 0) continue;
    for (const Index position : block.positions()) {
      parameters[position] =
          static_cast<float>(block.bound * (2 * to_unit(stream.words(drawn++, 0).x) - 1));
    }
  }
  return parameters;
}

}  // namespace ddf
