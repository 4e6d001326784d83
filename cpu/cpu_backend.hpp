// The back end that runs every operation on the CPU, with threads and SIMD instructions.
#pragma once

#include <cstdint>
#include <memory>
#include <vector>

#include "backend/backend.hpp"

namespace ddf::cpu {

std::unique_ptr<Backend> make_backend(int threads);

/// A back end with one thread and the narrowest SIMD target, to check the others against. No other
/// CPU back end may run at the same moment.
std::unique_ptr<Backend> make_plain_backend();

/// The cores that this process may use.
int available_threads();

/// Holds every CPU back end to one SIMD target while it lives, so that tests reach them all.
class ForcedTarget {
 public:
  /// Those that were compiled and that this machine runs, best first.
  static std::vector<std::int64_t> choices();

  explicit ForcedTarget(std::int64_t target);
  ForcedTarget(const ForcedTarget&) = delete;
  ForcedTarget& operator=(const ForcedTarget&) = delete;
  ~ForcedTarget();
};

}  // namespace ddf::cpu
