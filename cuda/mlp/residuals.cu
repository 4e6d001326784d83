// The least-squares losses of the deep BSDE and deep splitting methods, and their gradients. One
// kernel finds each sample's residual, centres it if asked to, and stores the gradients. Centring
// subtracts the mean over a group, which is the samples that share an observation sequence. If a
// group does not fit in a block, a second kernel centres and stores the gradients.
//
// A step of the backward SDE (BSDE) is Y ← growth · Y + shift + Σᵢ gainᵢ. That is affine in Y, so
// the value after N steps is a sum that a team of threads can share:
//
//   Y(N) = carry(−1) Y(0) + Σₙ carry(n) (shiftₙ + Σᵢ gainₙᵢ),   carry(n) = Π growthₘ over m > n.
#include "cuda/device/reduce.cuh"
#include "cuda/launch/operations.hpp"

namespace ddf::cuda {
namespace {

/// Returns the number of samples in a block of the first kernel. It is the fewest whose reads
/// coalesce, which spreads a small batch over the most multiprocessors, unless a group of 16 or 32
/// is to be centred within the block.
DDF_HD int samples_per_block(const Regression& regression) {
  const Index size = regression.centred ? regression.batch.group_size : 1;
  return size == 16 || size == kWarpSize ? static_cast<int>(size) : kSectorFloats;
}

DDF_HD bool finishes_in_block(const Regression& regression) {
  return !regression.centred || samples_per_block(regression) % regression.batch.group_size == 0;
}

/// The second kernel aims at no more blocks than this, since each one sums its whole group again.
constexpr Index kAdjointBlocks = 1024;

/// What the first kernel leaves for the second.
struct Residuals {
  float* values;   ///< [samples]
  float* slopes;   ///< [samples], the derivative of a residual in `fitted`
  float* carries;  ///< [substeps][samples]
};

/// The threads that share one sample's sum. Threads beyond the batch repeat its last sample and
/// write nothing.
struct Team {
  int columns, size, member;
  Index sample;
  bool writes, leads;

  __device__ explicit Team(const Regression& regression)
      : columns(samples_per_block(regression)),
        size(kBlockThreads / columns),
        member(thread_index() / columns) {
    const Index own = Index{blockIdx.x} * columns + thread_index() % columns;
    sample = smaller(own, regression.batch.samples() - 1);
    writes = own == sample;
    leads = writes && member == 0;
  }

  __device__ float sum(float value) const {
    __shared__ float partials[kBlockWarps * kWarpSize];
    return block_sum(value, partials, columns);
  }
};

/// Stores carry(n) of the sum above, for every step of one sample.
__device__ void store_carries(const BsdeResidual& op, const BsdeStep& step, Index sample,
                              float* carries) {
  const Index samples = op.regression.batch.samples();
  float carry = 1;
  for (int n = op.substeps - 1; n >= 0; --n) {
    carries[n * samples + sample] = carry;
    carry *= step.growth(op.regression.terms.potential[n * samples + sample]);
  }
}

__device__ float group_mean(const float* values, Index count) {
  __shared__ float partials[kBlockWarps];
  float sum = 0;
  for (Index i = thread_index(); i < count; i += kBlockThreads) sum += values[i];
  return block_sum(sum, partials) / static_cast<float>(count);
}

/// The controls w of one sample, [substeps][d]. They approximate the gradient of Y in the state.
struct Controls {
  Column values;
  const float* scales;  ///< A factor for each row, or null if all are one.

  __device__ float operator[](int row) const {
    return scales == nullptr ? values[row] : values[row] * scales[row];
  }
};

/// Returns (a w)ᵢ for the diffusion matrix a = σσᵀ, where `row` is substep · d + i.
__device__ float diffusion_times_control(const Regression& regression, int row, Index sample,
                                         const Controls& w) {
  const Index samples = regression.batch.samples();
  const float* diffusion = regression.terms.diffusion + sample;
  if (!regression.terms.coupled)
    return diffusion[row * samples] * diffusion[row * samples] * w[row];
  const int d = regression.states;
  const Column a{diffusion + row * samples * d, samples};
  float sum = 0;
  for (int j = 0; j < d; ++j) sum += a[j] * w[row - row % d + j];
  return sum;
}

/// The loss's derivatives, given a sample's centred residual.
struct Adjoint {
  const BsdeResidual& op;
  const Residuals& residuals;
  Index sample;
  float residual;

  __device__ float value() const {
    return 2 * residual / static_cast<float>(op.regression.batch.samples());
  }

  __device__ void store_for_control(int row) const {
    const Regression& regression = op.regression;
    const Index samples = regression.batch.samples();
    const BsdeStep step(regression.scale, op.kind, regression.step);
    const Controls w{{op.controls + sample, samples}, op.control_scale};
    const float in_gain = (op.kind == PathKind::kSignal ? -value() : value()) *
                          residuals.carries[row / regression.states * samples + sample];
    const Index at = row * samples + sample;
    op.control_gradient[at] =
        in_gain * op.control_scale[row] *
        step.gain_derivative(regression.terms.slope[at],
                             diffusion_times_control(regression, row, sample, w));
  }

  /// `slope` is the residual's derivative in `fitted`, the output of the network being trained.
  __device__ void store_for_fitted(float slope) const {
    op.regression.fitted_gradient[sample] = value() * slope;
    op.regression.squared_residuals[sample] += residual * residual;
  }
};

/// Centres the residual and stores the gradients, or leaves that to the second kernel. Every member
/// of a team has its sample's residual, and a group's samples are neighbouring lanes.
__device__ void finish(const BsdeResidual& op, const Residuals& residuals, const Team& team,
                       float residual, float slope) {
  const Regression& regression = op.regression;
  if (!finishes_in_block(regression)) {
    if (!team.leads) return;
    residuals.values[team.sample] = residual;
    residuals.slopes[team.sample] = slope;
    return;
  }
  if (regression.centred) {
    float sum = residual;
    for (int distance = 1; distance < regression.batch.group_size; distance *= 2)
      sum += __shfl_xor_sync(kAllLanes, sum, distance);
    residual -= sum / static_cast<float>(regression.batch.group_size);
  }
  const Adjoint adjoint{op, residuals, team.sample, residual};
  for (int row = team.member; team.writes && row < op.substeps * regression.states;
       row += team.size)
    adjoint.store_for_control(row);
  if (team.leads) adjoint.store_for_fitted(slope);
}

/// The splitting loss as a BSDE loss without gradient networks, so that both share one adjoint.
DDF_HD BsdeResidual as_bsde(const SplittingResidual& op) {
  return {.regression = op.regression, .kind = PathKind::kSplitting, .substeps = 0};
}

}  // namespace

static __global__ void bsde_residual_kernel(const BsdeResidual op, const Residuals residuals) {
  const Regression& regression = op.regression;
  const PathTerms& terms = regression.terms;
  const Index samples = regression.batch.samples();
  const BsdeStep step(regression.scale, op.kind, regression.step);
  const Team team(regression);

  if (team.leads) store_carries(op, step, team.sample, residuals.carries);
  __syncthreads();

  const Controls w{{op.controls + team.sample, samples}, op.control_scale};
  float sum = 0;
  for (int row = team.member; row < op.substeps * regression.states; row += team.size) {
    const Index at = row * samples + team.sample;
    const Index step_at = row / regression.states * samples + team.sample;
    float term = step.gain(w[row], terms.slope[at],
                           diffusion_times_control(regression, row, team.sample, w));
    if (row % regression.states == 0) term += step.shift(terms.potential[step_at]);
    sum += residuals.carries[step_at] * term;
  }
  sum = team.sum(sum);

  const float growth = residuals.carries[team.sample] * step.growth(terms.potential[team.sample]);

  const float fitted = on_scale(regression.scale, regression.fitted[team.sample]);
  const float target = on_scale(regression.scale, regression.target[team.sample]);
  const float slope = on_scale_derivative(regression.scale, regression.fitted[team.sample]);
  const bool from_target = op.kind == PathKind::kSignal;
  finish(op, residuals, team,
         from_target ? fitted - growth * target - sum : growth * fitted - target + sum,
         from_target ? slope : growth * slope);
}

static __global__ void splitting_residual_kernel(const SplittingResidual op,
                                                 const Residuals residuals) {
  const Regression& regression = op.regression;
  const PathTerms& terms = regression.terms;
  const BsdeStep step(regression.scale, PathKind::kSplitting, regression.step);
  const Team team(regression);

  const Controls w{{op.target_gradient + team.sample, regression.batch.samples()}, nullptr};
  float gains = 0;
  for (int i = team.member; i < regression.states; i += team.size) {
    const Index at = i * regression.batch.samples() + team.sample;
    gains +=
        step.gain(w[i], terms.slope[at], diffusion_times_control(regression, i, team.sample, w));
  }
  gains = team.sum(gains);

  const float fitted = regression.fitted[team.sample];
  const float label =
      splitting_label(regression.scale, regression.step, regression.target[team.sample], gains,
                      terms.potential[team.sample]);
  finish(as_bsde(op), residuals, team, on_scale(regression.scale, fitted) - label,
         on_scale_derivative(regression.scale, fitted));
}

/// Blocks (group, 0), (group, 1) … share a group's (substeps + 1) × group_size tasks: each step's
/// controls, then the fitted network.
static __global__ void residual_adjoint_kernel(const BsdeResidual op, const Residuals residuals) {
  const int d = op.regression.states;
  const Index group_size = op.regression.batch.group_size;
  const Index first = blockIdx.x * group_size;
  const float mean = group_mean(residuals.values + first, group_size);

  for (Index task = Index{blockIdx.y} * kBlockThreads + thread_index();
       task < (op.substeps + 1) * group_size; task += Index{gridDim.y} * kBlockThreads) {
    const auto n = static_cast<int>(task / group_size);
    const Index sample = first + task % group_size;
    const Adjoint adjoint{op, residuals, sample, residuals.values[sample] - mean};
    if (n == op.substeps) adjoint.store_for_fitted(residuals.slopes[sample]);
    for (int row = n * d; n < op.substeps && row < (n + 1) * d; ++row)
      adjoint.store_for_control(row);
  }
}

namespace {

/// `adjoint` describes the same loss as `op`, with the controls that it has, if any.
template <class Op>
void launch_loss(Launcher& launcher, void (*kernel)(Op, Residuals), const Op& op,
                 const BsdeResidual& adjoint) {
  const Index samples = op.regression.batch.samples();
  const Residuals residuals{launcher.scratch<float>(samples), launcher.scratch<float>(samples),
                            launcher.scratch<float>(adjoint.substeps * samples)};
  launcher.launch(kernel,
                  {blocks(ceil_div(samples, samples_per_block(op.regression))), kBlockThreads}, op,
                  residuals);
  if (finishes_in_block(op.regression)) return;

  const Batch batch = op.regression.batch;
  const Index slices = smaller(ceil_div((adjoint.substeps + 1) * batch.group_size, kBlockThreads),
                               ceil_div(kAdjointBlocks, batch.groups));
  launcher.launch(residual_adjoint_kernel, {blocks(batch.groups, slices), kBlockThreads}, adjoint,
                  residuals);
}

}  // namespace

void enqueue(Launcher& launcher, const BsdeResidual& op) {
  launch_loss(launcher, bsde_residual_kernel, op, op);
}

void enqueue(Launcher& launcher, const SplittingResidual& op) {
  launch_loss(launcher, splitting_residual_kernel, op, as_bsde(op));
}

}  // namespace ddf::cuda
