// Log-sum-exp and moments within groups, by warp shuffles alone.
//
// A group is cut into parts, each with a warp. One kernel summarises the parts and a second merges
// them, so that many groups of eight and one group of a million both fill the GPU.
#include "cuda/device/reduce.cuh"
#include "cuda/ensemble/small_ensembles.hpp"
#include "cuda/launch/operations.hpp"

namespace ddf::cuda {
namespace {

constexpr Index kLeastPartSize = 1024;
/// Each of a group's warps may merge all its parts, so the cost grows as the square of their
/// number.
constexpr Index kMostParts = 512;

struct Part {
  Index first, count;
};

/// Runs of `length` consecutive values, each cut into `parts`.
struct Partition {
  Index runs, length, part_size, parts;

  Partition(Index run_count, Index run_length)
      : runs(run_count),
        length(run_length),
        part_size(larger(kLeastPartSize, round_up(ceil_div(length, kMostParts), kWarpSize))),
        parts(ceil_div(length, part_size)) {}

  DDF_HD Index tasks() const { return runs * parts; }
  __device__ Part part(Index task) const {
    const Index offset = task % parts * part_size;
    return {task / parts * length + offset, smaller(part_size, length - offset)};
  }
};

/// Sums of the weights and of their squares, relative to the weight of the lowest energy.
struct WeightSummary {
  float lowest;
  double sum, squares;
};

/// Deviations are from the part's own mean, so that a large mean cancels nothing.
struct MomentSummary {
  double weight, mean, squared_deviations;
};

/// Merges summary(0) … summary(count − 1). A single sample is a summary too.
template <class Summary>
__device__ WeightSummary merge_weights(Index count, Summary summary) {
  float lowest = kInfinity;
  for (Index i = lane_index(); i < count; i += kWarpSize) lowest = fminf(lowest, summary(i).lowest);
  lowest = warp_min(lowest);

  double sum = 0;
  double squares = 0;
  for (Index i = lane_index(); i < count; i += kWarpSize) {
    const WeightSummary part = summary(i);
    const double factor = relative_weight(part.lowest, lowest);
    sum += factor * part.sum;
    squares += factor * factor * part.squares;
  }
  return {lowest, warp_sum(sum), warp_sum(squares)};
}

/// Merges summaries of moments. The mean comes first, and the data are then in the cache for the
/// pass that sums squares.
template <class Summary>
__device__ MomentSummary merge_moments(Index count, Summary summary) {
  double weight = 0;
  double sum = 0;
  for (Index i = lane_index(); i < count; i += kWarpSize) {
    const MomentSummary part = summary(i);
    weight += part.weight;
    sum += part.weight * part.mean;
  }
  weight = warp_sum(weight);
  sum = warp_sum(sum);
  const double mean = weight == 0 ? sum : sum / weight;
  return {weight, mean, warp_sum_of(count, [&](Index i) {
            const MomentSummary part = summary(i);
            return part.squared_deviations + part.weight * (part.mean - mean) * (part.mean - mean);
          })};
}

}  // namespace

static __global__ void summarize_weights_kernel(const float* energies, const Partition partition,
                                                WeightSummary* summaries) {
  const Index task = grid_warp();
  if (task >= partition.tasks()) return;
  const Part part = partition.part(task);
  const WeightSummary summary = merge_weights(
      part.count, [&](Index i) { return WeightSummary{energies[part.first + i], 1, 1}; });
  if (lane_index() == 0) summaries[task] = summary;
}

static __global__ void normalize_weights_kernel(const NormalizeWeights op,
                                                const Partition partition,
                                                const WeightSummary* summaries) {
  const Index task = grid_warp();
  if (task >= partition.tasks()) return;
  const Index group = task / partition.parts;
  const WeightSummary whole = merge_weights(
      partition.parts, [&](Index i) { return summaries[group * partition.parts + i]; });
  const double sum = whole.sum > 0 ? whole.sum : kNan;
  const double log_sum = log(sum);
  if (task % partition.parts == 0 && lane_index() == 0) {
    op.log_sums[group] = log_sum - whole.lowest;
    op.effective_sizes[group] = sum * sum / whole.squares;
  }

  const auto shift = static_cast<float>(log_sum);
  const auto scale = static_cast<float>(1 / sum);
  const Part part = partition.part(task);
  for (Index s = part.first + lane_index(); s < part.first + part.count; s += kWarpSize) {
    const float energy = op.energies[s];
    op.energies[s] = (energy - whole.lowest) + shift;
    op.weights[s] = relative_weight(energy, whole.lowest) * scale;
  }
}

/// Run r of the partition is group r % groups of row r / groups.
static __global__ void summarize_moments_kernel(const Moments op, const Partition partition,
                                                MomentSummary* summaries) {
  const Index task = grid_warp();
  if (task >= partition.tasks()) return;
  const Part part = partition.part(task);
  const Index first_sample = part.first % op.batch.samples();
  const MomentSummary summary = merge_moments(part.count, [&](Index i) {
    const float weight = op.weights == nullptr ? 1 : op.weights[first_sample + i];
    return MomentSummary{weight, op.values[part.first + i], 0};
  });
  if (lane_index() == 0) summaries[task] = summary;
}

static __global__ void finish_moments_kernel(const Moments op, const Partition partition,
                                             const MomentSummary* summaries) {
  const Index run = grid_warp();
  if (run >= partition.runs) return;
  const MomentSummary whole =
      merge_moments(partition.parts, [&](Index i) { return summaries[run * partition.parts + i]; });
  if (lane_index() != 0) return;
  const Index at = run % op.batch.groups * op.rows + run / op.batch.groups;
  op.means[at] = whole.weight == 0 ? kNan : whole.mean;
  op.variances[at] = whole.squared_deviations / whole.weight;
}

void enqueue(Launcher& launcher, const NormalizeWeights& op) {
  if (small::fits(op)) {
    small::enqueue(launcher, op);
    return;
  }
  const Partition partition(op.batch.groups, op.batch.group_size);
  auto* summaries = launcher.scratch<WeightSummary>(partition.tasks());
  const Grid grid = warp_grid(partition.tasks());
  launcher.launch(summarize_weights_kernel, grid, op.energies, partition, summaries);
  launcher.launch(normalize_weights_kernel, grid, op, partition, summaries);
}

void enqueue(Launcher& launcher, const Moments& op) {
  if (small::fits(op)) {
    small::enqueue(launcher, op);
    return;
  }
  const Partition partition(op.rows * op.batch.groups, op.batch.group_size);
  auto* summaries = launcher.scratch<MomentSummary>(partition.tasks());
  launcher.launch(summarize_moments_kernel, warp_grid(partition.tasks()), op, partition, summaries);
  launcher.launch(finish_moments_kernel, warp_grid(partition.runs), op, partition, summaries);
}

}  // namespace ddf::cuda
