#include "bench/peak.hpp"

#include <algorithm>
#include <future>
#include <vector>

#include "backend/buffer.hpp"
#include "backend/cost.hpp"
#include "core/base/stopwatch.hpp"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "bench/peak.cpp"
#include <hwy/foreach_target.h>  // must precede highway.h
#include <hwy/highway.h>

HWY_BEFORE_NAMESPACE();
namespace ddf::bench::HWY_NAMESPACE {
namespace {

namespace hn = hwy::HWY_NAMESPACE;

/// Returns the operations done. Two FMA units with a latency of four or five need ten chains.
double multiply_and_add(Index rounds, float factor) {
  constexpr int kChains = 12;
  const hn::ScalableTag<float> tag;
  hn::Vec<decltype(tag)> sums[kChains];
  HWY_UNROLL(12)
  for (int i = 0; i < kChains; ++i) sums[i] = hn::Set(tag, static_cast<float>(i));
  const auto half = hn::Set(tag, factor);
  for (Index round = 0; round < rounds; ++round) {
    HWY_UNROLL(12)
    for (auto& sum : sums) sum = hn::MulAdd(sum, half, half);
  }
  // Each chain tends to one, so their total counts them, and the compiler cannot drop any.
  auto total = hn::Zero(tag);
  HWY_UNROLL(12)
  for (const auto& sum : sums) total = hn::Add(total, sum);
  return 2 * static_cast<double>(rounds) * hn::GetLane(hn::SumOfLanes(tag, total));
}

}  // namespace
}  // namespace ddf::bench::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace ddf::bench {

HWY_EXPORT(multiply_and_add);

namespace {

double cpu_rate(int threads) {
  constexpr Index kRounds = 10'000'000;
  const Stopwatch stopwatch;
  std::vector<std::future<double>> shares(threads);
  for (auto& share : shares) {
    share = std::async(std::launch::async,
                       [] { return HWY_DYNAMIC_DISPATCH(multiply_and_add)(kRounds, 0.5F); });
  }
  double flops = 0;
  for (auto& share : shares) flops += share.get();
  return flops / stopwatch.seconds();
}

double gpu_rate(const Device& device) {
  constexpr int kSide = 8192;
  const std::unique_ptr<Backend> backend = device.make_backend(1);
  const Buffer<float> factor(*backend, std::vector(Index{kSide} * kSide, 0.5F));
  Buffer<float> result(*backend, factor.size());
  const Dense product{.shape = {kSide, kSide, kSide},
                      .weights = factor.data(),
                      .input = {factor.data()},
                      .output = {result.data()}};
  return cost_of(product).flops / backend->run_timed(product);
}

}  // namespace

double measure_peak(const Device& device) {
  // On a shared host a neighbour can slow a core for seconds, so the attempts are many and short.
  constexpr double kSeconds = 6;
  double best = 0;
  for (const Stopwatch stopwatch; stopwatch.seconds() < kSeconds;)
    best = std::max(best, device.is_gpu ? gpu_rate(device) : cpu_rate(device.threads));
  return best;
}

}  // namespace ddf::bench
#endif
