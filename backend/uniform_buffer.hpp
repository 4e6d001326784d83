// Uploads the parameters, times and inputs that a model's program reads; see Uniforms.
#pragma once

#include <span>
#include "backend/buffer.hpp"
#include "models/problem.hpp"

namespace ddf {

/// The uniforms of one program in a back end's memory. Each call overwrites those of the last.
class UniformBuffer {
 public:
  /// The arguments must outlive it.
  UniformBuffer(Backend& backend, const Problem& problem)
      : problem_(problem), values_(backend, 0) {}

  /// How values are laid out, and the time at which they were taken.
  struct Layout {
    double time = 0;
    Index substeps = 1, groups = 1, group_size = Uniforms().group_size;
  };
  Uniforms upload(std::span<const double> values, const Layout& layout);

  Uniforms at(const Program& program, const Context& context) {
    return upload(program.uniforms(context), {context[kTimeEntry]});
  }
  /// Uploads the uniforms of several substeps, each of which has its own Context.
  Uniforms along(const Program& program, std::span<const Context> contexts);

 private:
  const Problem& problem_;
  Buffer<double> values_;
};

}  // namespace ddf
