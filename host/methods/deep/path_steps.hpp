#pragma once

#include <vector>
#include "backend/uniform_buffer.hpp"
#include "host/settings/config.hpp"

namespace ddf {

/// If the fastest mode changes by this much in a substep, Euler's variance is off by a fifth.
constexpr double kStiffForEuler = 0.4;

void warn_if_stiff(const Config& config, double largest_change, const Warn& warn);

/// The Euler steps of training paths, each of which sees the model at its own middle.
class PathSteps {
 public:
  /// The arguments must outlive it.
  PathSteps(Backend& backend, const Config& config)
      : config_(config), steps_(backend, config.problem), terms_(backend, config.problem) {}

  /// Substeps are numbered through all intervals, N to each.
  struct Span {
    int first = 0, count = 1;
    bool backwards = false;  ///< As auxiliary paths run, from the last to the first.
  };

  // Each result stays valid until the next call of the same function.
  Substeps steps(Span span, Index samples, const Draws& draws);
  Uniforms term_uniforms(Span span);

 private:
  std::vector<Context> contexts(Span span) const;

  const Config& config_;
  UniformBuffer steps_, terms_;
};

}  // namespace ddf
