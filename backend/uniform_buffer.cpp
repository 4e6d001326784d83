#include "backend/uniform_buffer.hpp"

#include <algorithm>
#include <cmath>
#include <span>
#include <vector>
#include "core/base/layout.hpp"

namespace ddf {

Uniforms UniformBuffer::upload(std::span<const double> values, const Layout& layout) {
  // A float holds a late time only to a part of a step, which shows once a state is added to it.
  constexpr double kLate = 256;
  const bool late =
      problem_.traits().reads_time && std::abs(layout.time) > kLate * problem_.time.step &&
      std::ranges::any_of(values, [](double value) { return std::abs(value) > kLate; });
  const Index per_substep = std::ssize(values) / layout.substeps;
  return {values_.hold(values), per_substep / layout.groups, layout.group_size,
          layout.substeps > 1 ? per_substep : 0, late || !problem_.frame().is_identity()};
}

Uniforms UniformBuffer::along(const Program& program, std::span<const Context> contexts) {
  if (!program.timed) return at(program, contexts.back());
  std::vector<double> values;
  for (const Context& context : contexts) append(values, program.uniforms(context));
  return upload(values, {contexts.back()[kTimeEntry], std::ssize(contexts)});
}

}  // namespace ddf
