#include "cuda/ensemble/small_ensembles.hpp"

#include "cuda/device/reduce.cuh"
#include "cuda/device/tasks.cuh"
#include "cuda/ensemble/weight_grid.cuh"

namespace ddf::cuda::small {
namespace {

/// Σ term(i) for i below `count`, in every thread of the block.
template <class Term>
__device__ double block_sum_of(Index count, Term term) {
  __shared__ double partials[kBlockWarps];
  double sum = 0;
  for (Index i = thread_index(); i < count; i += kBlockThreads) sum += term(i);
  return block_sum(sum, partials);
}

/// The least of the values that are not NaN, in every thread of the block.
__device__ float block_min_of(Index count, const float* values) {
  __shared__ float partials[kBlockWarps];
  float lowest = kInfinity;
  for (Index i = thread_index(); i < count; i += kBlockThreads) lowest = fminf(lowest, values[i]);
  lowest = warp_min(lowest);
  if (lane_index() == 0) partials[warp_index()] = lowest;
  __syncthreads();
  return warp_min(partials[lane_index() % kBlockWarps]);
}

/// The sum of the values of this thread and those before it. `total` gains those of all.
__device__ double block_scan(double value, double& total) {
  __shared__ double partials[kBlockWarps];
  for (int distance = 1; distance < kWarpSize; distance *= 2) {
    const double before = __shfl_up_sync(kAllLanes, value, distance);
    if (lane_index() >= distance) value += before;
  }
  if (lane_index() == kWarpSize - 1) partials[warp_index()] = value;
  __syncthreads();
  for (int warp = 0; warp < kBlockWarps; ++warp) {
    if (warp == warp_index()) value += total;
    total += partials[warp];
  }
  __syncthreads();
  return value;
}

/// A block takes the mean of one row and then its variance, for which the row is in the cache.
struct RowMoments {
  Moments op;

  __device__ void operator()() const {
    const Index size = op.batch.group_size;
    const float* values = op.values + blockIdx.x * size;
    const float* weights = op.weights;
    const auto weight = [&](Index s) -> double { return weights == nullptr ? 1 : weights[s]; };
    const double total =
        weights == nullptr ? static_cast<double>(size) : block_sum_of(size, weight);
    const double mean = block_sum_of(size, [&](Index s) { return weight(s) * values[s]; }) / total;
    const double squares = block_sum_of(
        size, [&](Index s) { return weight(s) * (values[s] - mean) * (values[s] - mean); });
    if (thread_index() != 0) return;
    op.means[blockIdx.x] = mean;
    op.variances[blockIdx.x] = squares / total;
  }
};

/// Normalises the weights of one ensemble in a single block.
struct Normalization {
  NormalizeWeights op;

  __device__ void operator()() const {
    const Index size = op.batch.group_size;
    float* energies = op.energies;
    const float lowest = block_min_of(size, energies);
    const auto weight = [&](Index s) -> double { return relative_weight(energies[s], lowest); };
    const double total = block_sum_of(size, weight);
    const double squares = block_sum_of(size, [&](Index s) { return weight(s) * weight(s); });
    const double sum = total > 0 ? total : kNan;
    if (thread_index() == 0) {
      *op.log_sums = log(sum) - lowest;
      *op.effective_sizes = sum * sum / squares;
    }
    const auto shift = static_cast<float>(log(sum));
    const auto scale = static_cast<float>(1 / sum);
    for (Index s = thread_index(); s < size; s += kBlockThreads) {
      op.weights[s] = relative_weight(energies[s], lowest) * scale;
      energies[s] = (energies[s] - lowest) + shift;
    }
  }
};

/// Resamples in a single block, which scans the weights and then searches their sums.
struct Ancestry {
  Resample op;
  double* cumulative;

  __device__ void operator()() const {
    const WeightGrid grid(
        block_sum_of(op.samples, [&](Index s) -> double { return op.weights[s]; }));
    double total = 0;
    for (Index first = 0; first < op.samples; first += kBlockThreads) {
      const Index s = first + thread_index();
      const double sum = block_scan(s < op.samples ? grid.round(op.weights[s]) : 0, total);
      if (s < op.samples) cumulative[s] = sum;
    }
    __syncthreads();
    for (Index j = thread_index(); j < op.count; j += kBlockThreads)
      op.ancestors[j] = first_above(resampling_position(op, j) * total);
  }

  /// The first sample whose cumulative weight exceeds the threshold. It is the last sample if none
  /// does, as when the weights are NaN.
  __device__ int first_above(double threshold) const {
    int low = 0;
    for (int high = static_cast<int>(op.samples) - 1; low < high;) {
      const int middle = (low + high) / 2;
      threshold < cumulative[middle] ? high = middle : low = middle + 1;
    }
    return low;
  }
};

/// A row less its centre. Two floats carry the centre, since double is slow on most GPUs.
class CentredRow {
 public:
  CentredRow() = default;
  /// A row beyond the matrix reads as its last row.
  __device__ CentredRow(const CentredRows& all, int row, Index samples)
      : values_(all.values + smaller(row, all.rows - 1) * samples) {
    const double centre = all.centres[smaller(row, all.rows - 1)];
    high_ = static_cast<float>(centre);
    low_ = static_cast<float>(centre - high_);
  }

  __device__ float operator[](Index sample) const { return (values_[sample] - high_) - low_; }

 private:
  const float* values_ = nullptr;
  float high_ = 0, low_ = 0;
};

/// A block for each 4 × 4 entries. A thread adds at most 256 samples in float.
struct CovarianceTile {
  static constexpr int kSide = 4;
  Covariance op;

  __device__ void operator()() const {
    __shared__ double partials[kBlockWarps][kSide * kSide];
    const int first_left = static_cast<int>(blockIdx.y) * kSide;
    const int first_right = static_cast<int>(blockIdx.x) * kSide;
    float sums[kSide * kSide] = {};
    add_samples(first_left, first_right, sums);
#pragma unroll
    for (int e = 0; e < kSide * kSide; ++e) {
      const double sum = warp_sum(double{sums[e]});
      if (lane_index() == 0) partials[warp_index()][e] = sum;
    }
    __syncthreads();
    const int i = first_left + thread_index() / kSide;
    const int j = first_right + thread_index() % kSide;
    if (thread_index() >= kSide * kSide || i >= op.left.rows || j >= op.right.rows) return;
    double sum = 0;
    for (const auto& of_warp : partials) sum += of_warp[thread_index()];
    op.result[i * op.right.rows + j] =
        op.weights == nullptr ? sum / static_cast<double>(op.samples) : sum;
  }

  __device__ void add_samples(int first_left, int first_right, float (&sums)[kSide * kSide]) const {
    CentredRow left[kSide];
    CentredRow right[kSide];
#pragma unroll
    for (int r = 0; r < kSide; ++r) {
      left[r] = {op.left, first_left + r, op.samples};
      right[r] = {op.right, first_right + r, op.samples};
    }
    for (Index s = thread_index(); s < op.samples; s += kBlockThreads) {
      const float weight = op.weights == nullptr ? 1 : op.weights[s];
#pragma unroll
      for (int e = 0; e < kSide * kSide; ++e)
        sums[e] += weight * left[e / kSide][s] * right[e % kSide][s];
    }
  }
};

/// A thread for each strip of rows of each sample. The matrix is read by broadcast.
struct MappedStrip {
  static constexpr int kRows = 8;
  AffineMap op;

  __device__ void operator()() const {
    const Index sample = grid_column();
    if (sample >= op.samples) return;
    const int first = static_cast<int>(blockIdx.y) * kRows;
    float sums[kRows] = {};
    for (int k = 0; k < op.input.rows; ++k) {
      const float value = CentredRow(op.input, k, op.samples)[sample];
#pragma unroll
      for (int r = 0; r < kRows; ++r)
        sums[r] += op.matrix[smaller(first + r, op.rows - 1) * op.input.rows + k] * value;
    }
#pragma unroll
    for (int r = 0; r < kRows; ++r) {
      if (first + r >= op.rows) break;
      float& output = op.output[(first + r) * op.samples + sample];
      output = (op.keep == 0 ? 0 : op.keep * output) + (op.bias[first + r] + sums[r]);
    }
  }
};

}  // namespace

void enqueue(Launcher& launcher, const Moments& op) {
  launch_task(launcher, {blocks(op.rows), kBlockThreads}, RowMoments{op});
}

void enqueue(Launcher& launcher, const NormalizeWeights& op) {
  launch_task(launcher, {blocks(1), kBlockThreads}, Normalization{op});
}

void enqueue(Launcher& launcher, const Resample& op) {
  launch_task(launcher, {blocks(1), kBlockThreads},
              Ancestry{op, launcher.scratch<double>(op.samples)});
}

void enqueue(Launcher& launcher, const Covariance& op) {
  constexpr int kSide = CovarianceTile::kSide;
  launch_task(
      launcher,
      {blocks(ceil_div(op.right.rows, kSide), ceil_div(op.left.rows, kSide)), kBlockThreads},
      CovarianceTile{op});
}

void enqueue(Launcher& launcher, const AffineMap& op) {
  launch_task(launcher, column_grid(op.samples, ceil_div(op.rows, MappedStrip::kRows)),
              MappedStrip{op});
}

}  // namespace ddf::cuda::small
