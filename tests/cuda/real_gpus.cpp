#include <doctest/doctest.h>
#include <fmt/core.h>

#include <cstdlib>

#include "cuda/runtime/gpu.hpp"
#include "tests/cuda/gpus.hpp"

namespace ddf::cuda {
namespace {

constexpr int kSkipped = 77;  // CTest's SKIP_RETURN_CODE

/// Skips the whole program on a machine without a GPU. One that is there and unusable fails.
Gpu required_gpu() {
  const GpuSearch search = find_gpu();
  if (search.outcome == GpuSearch::Outcome::kAbsent) {
    fmt::print("skipped: {}\n", search.problem);
    std::exit(kSkipped);
  }
  REQUIRE_MESSAGE(search.outcome == GpuSearch::Outcome::kFound, search.problem);
  return search.gpu;
}

}  // namespace

void with_gpu(const GpuTest& test) { test(*make_backend(required_gpu(), Precision::kFp32)); }

void with_both_schedules(Precision precision, const GpuTest& test) {
  const Gpu gpu = required_gpu();
  if (precision == Precision::kTf32 && !gpu.has_tf32()) {
    MESSAGE("not run in TF32, which ", describe(gpu), " lacks");
    return;
  }
  for (int run = 0; run < 2; ++run) test(*make_backend(gpu, precision));
}

}  // namespace ddf::cuda
