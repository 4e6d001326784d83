#pragma once

#include <memory>

#include "cuda/launch/launcher.hpp"

namespace ddf::cuda {

/// Captures a list as a CUDA graph. It fuses what it can, and puts branches on streams of their
/// own.
std::unique_ptr<Recording> record_graph(Queue& queue, Operations operations);

/// An operation's name on a profiler's timeline.
inline const char* range_name(const Operation& operation) {
  return name_of(operation).data();  // NOLINT(bugprone-suspicious-stringview-data-usage): a literal
}

}  // namespace ddf::cuda
