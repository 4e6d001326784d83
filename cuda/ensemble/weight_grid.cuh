#pragma once

#include <cuda_runtime.h>

namespace ddf::cuda {

/// Rounds weights to a grid on which every partial sum is exact in double. The order of a scan then
/// has no effect, the sums never decrease, and the rounding is no coarser than that of one addition
/// to the total.
class WeightGrid {
 public:
  __device__ explicit WeightGrid(double total) : ceiling_(power_of_two_above(total)) {}

  __device__ double round(double weight) const { return (weight + ceiling_) - ceiling_; }

 private:
  /// It comes from the total's bits, so that there is no product which a compiler could fuse with
  /// one of the two sums in `round` and not the other.
  __device__ static double power_of_two_above(double total) {
    constexpr int kMantissaBits = 52;
    const long long exponent = __double_as_longlong(total) >> kMantissaBits & 0x7FF;
    return __longlong_as_double((exponent + 1) << kMantissaBits);
  }

  double ceiling_;
};

}  // namespace ddf::cuda
