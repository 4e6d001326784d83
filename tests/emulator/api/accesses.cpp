// -fsanitize=thread makes the compiler report every call, load and store to these functions. They
// stand in for that sanitizer's library, and pass what a kernel does on to the TrafficMeter.
#include <atomic>
#include <cstddef>
#include <cstdint>

#include "tests/emulator/device/device.hpp"

namespace ddf::emulator {
namespace {

/// The emulator shares inline functions with the kernels, so its own work would be reported too.
template <class Report>
void from_kernel(const Report& report) {
  static thread_local bool busy = false;
  if (busy) return;
  busy = true;
  if (const auto thread = device().block.running_rank()) report(device().block, *thread);
  busy = false;
}

void report_access(const void* address, std::size_t bytes, const void* place) {
  from_kernel([&](BlockRunner& block, std::size_t thread) {
    const bool shared = block.is_shared(address);
    if (!shared && !device().memory.spans(address)) return;
    block.traffic().note(thread, reinterpret_cast<std::uintptr_t>(place),
                         {reinterpret_cast<std::uintptr_t>(address), bytes, shared});
  });
}

}  // namespace

// NOLINTBEGIN(bugprone-reserved-identifier, readability-identifier-naming): the sanitizer's names.
extern "C" {

void __tsan_init() {}
void __tsan_vptr_update(void** /*place*/, void* /*value*/) {}

// Shared pointers and NVTX need these.
void __tsan_atomic_thread_fence(int /*order*/) {
  std::atomic_thread_fence(std::memory_order_seq_cst);
}
bool __tsan_atomic32_compare_exchange_strong(int* address, int* expected, int value, int /*order*/,
                                             int /*on_failure*/) {
  return std::atomic_ref(*address).compare_exchange_strong(*expected, value);
}
int __tsan_atomic32_fetch_add(int* address, int value, int /*order*/) {
  return std::atomic_ref(*address).fetch_add(value);
}

void __tsan_func_entry(void* caller) {
  from_kernel([&](BlockRunner& block, std::size_t thread) {
    block.traffic().enter(thread, reinterpret_cast<std::uintptr_t>(caller));
  });
}
void __tsan_func_exit() {
  from_kernel([](BlockRunner& block, std::size_t thread) { block.traffic().leave(thread); });
}

void __tsan_read_range(void* address, std::size_t bytes) {
  report_access(address, bytes, __builtin_return_address(0));
}
void __tsan_write_range(void* address, std::size_t bytes) {
  report_access(address, bytes, __builtin_return_address(0));
}

#define DDF_ACCESSES(bytes)                                     \
  void __tsan_read##bytes(void* address) {                      \
    report_access(address, bytes, __builtin_return_address(0)); \
  }                                                             \
  void __tsan_write##bytes(void* address) {                     \
    report_access(address, bytes, __builtin_return_address(0)); \
  }
DDF_ACCESSES(1)
DDF_ACCESSES(2)
DDF_ACCESSES(4)
DDF_ACCESSES(8)
DDF_ACCESSES(16)
}
// NOLINTEND(bugprone-reserved-identifier, readability-identifier-naming)

}  // namespace ddf::emulator
