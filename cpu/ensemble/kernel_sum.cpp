// Kernel density sums in log space. A tile of samples stays in L1 while every point passes by.
#include <algorithm>
#include <cmath>
#include <limits>
#include <numbers>

#include "core/base/fast_math.hpp"
#include "cpu/runtime/kernels.hpp"

#define HWY_TARGET_INCLUDE "cpu/ensemble/kernel_sum.cpp"
#include "cpu/runtime/simd.hpp"

HWY_BEFORE_NAMESPACE();
namespace ddf::cpu::HWY_NAMESPACE {
namespace {

// Two FMA units with a latency of four need eight independent sums.
constexpr int kVectors = 4;
constexpr int kPoints = 2;
constexpr Index kTileUnit = kVectors * kRowUnit;
constexpr Index kTileFloats = 6400;  // 25 KB of a 32 KB L1 cache

/// The last row holds twice the energies. Padding gets an infinite one.
void load_tile(const KernelSum& op, Range tile, Rows<float> rows) {
  const Index padding = round_up(tile.size, kTileUnit) - tile.size;
  for (int i = 0; i < op.dimension; ++i) {
    std::copy_n(op.centres + i * op.samples + tile.first, tile.size, rows[i]);
    std::fill_n(rows[i] + tile.size, padding, 0.F);
  }
  float* doubled = rows[op.dimension];
  for (Index s = 0; s < tile.size; ++s) {
    doubled[s] = op.energies == nullptr ? 0 : 2 * op.energies[tile.first + s];
  }
  std::fill_n(doubled + tile.size, padding, std::numeric_limits<float>::infinity());
}

/// Writes 2 · energy + |sample − point|² for each sample and each of kPoints points. Differences
/// are squared directly: expanding the square would be a matrix product, but would cancel.
HWY_NOINLINE void squared_distances(Rows<const float> tile, Index size, int dimension,
                                    Rows<const float> points, Rows<float> distances, float* least) {
  hn::Vec<Tag> nearest[kPoints];
  for (auto& own : nearest) own = hn::Set(kTag, std::numeric_limits<float>::max());
  for (Index s = 0; s < size; s += kVectors * kLanes) {
    hn::Vec<Tag> sums[kPoints][kVectors];
    for (auto& own : sums) {
      for (int v = 0; v < kVectors; ++v) own[v] = hn::Load(kTag, tile[dimension] + s + v * kLanes);
    }
    for (int i = 0; i < dimension; ++i) {
      for (int v = 0; v < kVectors; ++v) {
        const auto samples = hn::Load(kTag, tile[i] + s + v * kLanes);
        for (int p = 0; p < kPoints; ++p) {
          const auto offset = hn::Sub(hn::Set(kTag, points[p][i]), samples);
          sums[p][v] = hn::MulAdd(offset, offset, sums[p][v]);
        }
      }
    }
    HWY_UNROLL(8)
    for (int n = 0; n < kPoints * kVectors; ++n) {
      const int p = n / kVectors;
      hn::Store(sums[p][n % kVectors], kTag, distances[p] + s + n % kVectors * kLanes);
      nearest[p] = hn::Min(nearest[p], sums[p][n % kVectors]);
    }
  }
  for (int p = 0; p < kPoints; ++p) least[p] = hn::GetLane(hn::MinOfLanes(kTag, nearest[p]));
}

/// sum + exp(−excess / 2), as a power of two. In one dimension this is most of the work, so it
/// takes a third fewer instructions than fast_exp, and is good to 10⁻⁷ times the larger of one and
/// the excess.
HWY_INLINE hn::Vec<Tag> add_kernel(hn::Vec<Tag> sum, hn::Vec<Tag> excess) {
  constexpr float kToPower = -0.5F * std::numbers::log2e_v<float>;
  constexpr float kRounder = 0x1.8p23F + 127;  // leaves the biased exponent in the low bits
  constexpr float kNegligible = 170;
  const auto all = [](float value) HWY_ATTR { return hn::Set(kTag, value); };
  const auto shifted = hn::MulAdd(excess, all(kToPower), all(kRounder));
  const auto r = hn::MulAdd(excess, all(kToPower), hn::Sub(all(kRounder), shifted));
  auto series = all(1.3218677e-3F);  // a least-squares fit of 2^r for |r| ≤ ½
  // NOLINTNEXTLINE(modernize-use-std-numbers)
  for (const float term : {9.6717072e-3F, 5.5508931e-2F, 0.24022238F, 0.69314686F, 1.F})
    series = hn::MulAdd(series, r, all(term));
  const auto power =
      hn::BitCast(kTag, hn::ShiftLeft<23>(hn::BitCast(hn::RebindToSigned<Tag>(), shifted)));
  return hn::Add(sum, hn::IfThenZeroElse(hn::Gt(excess, all(kNegligible)), hn::Mul(series, power)));
}

HWY_NOINLINE float sum_of_kernels(const float* distances, Index size, float least) {
  auto even = hn::Zero(kTag);
  auto odd = hn::Zero(kTag);
  const auto floor = hn::Set(kTag, least);
  for (Index s = 0; s < size; s += 2 * kLanes) {
    even = add_kernel(even, hn::Sub(hn::Load(kTag, distances + s), floor));
    odd = add_kernel(odd, hn::Sub(hn::Load(kTag, distances + s + kLanes), floor));
  }
  return hn::GetLane(hn::SumOfLanes(kTag, hn::Add(even, odd)));
}

/// Keeps each point's sum as exp(−least / 2) · sum, rescaled whenever a nearer sample turns up.
void sum_piece(const KernelSum& op, Range piece, const float* points, double* log_sums,
               Scratch& scratch) {
  const int d = op.dimension;
  const Index capacity = std::clamp<Index>(kTileFloats / d / kTileUnit, 1, 16) * kTileUnit;
  const Rows<float> rows{scratch.take((d + 1) * capacity), capacity};
  const Rows<float> distances{scratch.take(kPoints * capacity), capacity};
  float nearest[kPoints] = {};
  float* least = scratch.take(op.count);
  auto* sums = scratch.take_zeroed<double>(op.count);
  std::fill_n(least, op.count, std::numeric_limits<float>::max());
  for (Index first = piece.first; first < piece.end(); first += capacity) {
    const Range tile{first, std::min(capacity, piece.end() - first)};
    const Index size = round_up(tile.size, kTileUnit);
    load_tile(op, tile, rows);
    for (Index j = 0; j < op.count; ++j) {
      const Index p = j % kPoints;
      if (p == 0) squared_distances(rows, size, d, {points + j * d, d}, distances, nearest);
      if (nearest[p] < least[j]) {
        sums[j] *= fast_exp(0.5F * (nearest[p] - least[j]));
        least[j] = nearest[p];
      }
      sums[j] += sum_of_kernels(distances[p], size, least[j]);
    }
  }
  for (Index j = 0; j < op.count; ++j) log_sums[j] = std::log(sums[j]) - 0.5 * least[j];
}

constexpr Index kMaxPieces = 32;  // their number fixes the order of summation
constexpr Index kPieceUnit = 2048;

double log_sum_exp(const double* terms, Index stride, int count) {
  double most = std::numeric_limits<double>::lowest();
  for (int p = 0; p < count; ++p) most = std::max(most, terms[p * stride]);
  double sum = 0;
  for (int p = 0; p < count; ++p) sum += std::exp(terms[p * stride] - most);
  return most + std::log(sum);
}

void kernel_sum(const KernelSum& op, Workers& workers) {
  // A point to a row, and a spare row to complete the last pair.
  float* points = workers.common().take_zeroed((op.count + 1) * op.dimension);
  for (Index j = 0; j < op.count; ++j) {
    for (int i = 0; i < op.dimension; ++i)
      points[j * op.dimension + i] = op.points[i * op.count + j];
  }
  const Index piece = round_up(ceil_div(op.samples, kMaxPieces), kPieceUnit);
  const auto pieces = static_cast<int>(ceil_div(op.samples, piece));
  auto* partial = workers.common().take<double>(pieces * op.count);
  workers.for_ranges(op.samples, piece, [&](Range range, Scratch& scratch) {
    sum_piece(op, range, points, partial + range.first / piece * op.count, scratch);
  });
  for (Index j = 0; j < op.count; ++j) op.log_sums[j] = log_sum_exp(partial + j, op.count, pieces);
}

}  // namespace
}  // namespace ddf::cpu::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
DDF_EXECUTE_BY(KernelSum, kernel_sum)
#endif
