#include "host/networks/parameters.hpp"

#include <algorithm>
#include <cmath>
#include <utility>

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
