// The two losses and their adjoints. A first kernel finds each sample's residual; a second, which
// can then see whole groups, centres the residuals and spreads them over the gradients.
//
// The BSDE recursion is affine in Y, so its end is a sum that a team of threads can share:
//
//   Y(N) = carry(−1) Y(0) + Σₙ carry(n) (shiftₙ + Σᵢ gainₙᵢ),   carry(n) = Π growthₘ over m > n.
#include "cuda/operations.hpp"
#include "cuda/reduce.cuh"

namespace ddf::cuda {
namespace {

/// Samples in a block of the first kernel. Eight floats fill a 32-byte sector, the least that
/// coalesces, and so spread a small batch over the most multiprocessors.
constexpr int kColumns = 8;
constexpr int kTeamSize = kBlockThreads / kColumns;

/// Blocks that the second kernel aims at. Each sums its group again, so their number is bounded.
constexpr Index kAdjointBlocks = 1024;

/// What the first kernel leaves for the second.
struct Residuals {
  float* values;   ///< [samples]
  float* slopes;   ///< [samples], the derivative of a residual in `fitted`
  float* carries;  ///< [substeps][samples]
};

/// The team of one sample. Threads beyond the batch shadow its last sample and write nothing.
struct Team {
  Index sample;
  int member;
  bool leads;

  __device__ explicit Team(Index samples) : member(thread_index() / kColumns) {
    const Index own = Index{blockIdx.x} * kColumns + thread_index() % kColumns;
    sample = smaller(own, samples - 1);
    leads = member == 0 && own < samples;
  }

  __device__ static float sum(float value) {
    __shared__ float partials[kBlockWarps * kColumns];
    return block_sum(value, partials, kColumns);
  }
};

/// Stores each carry(n) and returns carry(−1).
__device__ float store_carries(const BsdeResidual& op, const BsdeStep& step, Index sample,
                               float* carries) {
  const Index samples = op.regression.batch.samples();
  float carry = 1;
  for (int n = op.substeps - 1; n >= 0; --n) {
    carries[n * samples + sample] = carry;
    carry *= step.growth(op.regression.terms.potential[n * samples + sample]);
  }
  return carry;
}

/// The groups of the second kernel. Without centring the batch is one, which coalesces best.
DDF_HD Batch adjoint_groups(const Regression& regression) {
  return regression.centred ? regression.batch : Batch{1, regression.batch.samples()};
}

__device__ float group_mean(const float* values, Index count) {
  __shared__ float partials[kBlockWarps];
  float sum = 0;
  for (Index i = thread_index(); i < count; i += kBlockThreads) sum += values[i];
  return block_sum(sum, partials) / static_cast<float>(count);
}

/// A sample's w, for all steps.
struct Controls {
  Column<float> values;
  const float* scales;  ///< Null for ones.

  __device__ float operator[](int row) const {
    return scales == nullptr ? values[row] : values[row] * scales[row];
  }
};

/// (a w)ᵢ, where `row` is that of component i in its step.
__device__ float pull_of(const Regression& regression, int row, Index sample, const Controls& w) {
  const Index samples = regression.batch.samples();
  const float* diffusion = regression.terms.diffusion + sample;
  if (!regression.terms.coupled)
    return diffusion[row * samples] * diffusion[row * samples] * w[row];
  const int d = regression.states;
  const Column<float> a{diffusion + row * samples * d, samples};
  float sum = 0;
  for (int j = 0; j < d; ++j) sum += a[j] * w[row - row % d + j];
  return sum;
}

/// The gradient in the controls of step n, given the loss's derivative in that step's gains.
__device__ void store_control_gradient(const BsdeResidual& op, int n, Index sample, float adjoint) {
  const Regression& regression = op.regression;
  const BsdeStep step(regression.scale, op.kind, regression.step);
  const Controls w{{op.controls + sample, regression.batch.samples()}, op.control_scale};
  for (int row = n * regression.states; row < (n + 1) * regression.states; ++row) {
    const Index at = row * regression.batch.samples() + sample;
    op.control_gradient[at] =
        adjoint * op.control_scale[row] *
        step.gain_derivative(regression.terms.slope[at], pull_of(regression, row, sample, w));
  }
}

}  // namespace

static __global__ void bsde_residual_kernel(const BsdeResidual op, const Residuals residuals) {
  const Regression& regression = op.regression;
  const PathTerms& terms = regression.terms;
  const Index samples = regression.batch.samples();
  const BsdeStep step(regression.scale, op.kind, regression.step);
  const Team team(samples);

  const float growth = team.leads ? store_carries(op, step, team.sample, residuals.carries) : 0;
  __syncthreads();

  const Controls w{{op.controls + team.sample, samples}, op.control_scale};
  float sum = 0;
  for (int row = team.member; row < op.substeps * regression.states; row += kTeamSize) {
    const Index at = row * samples + team.sample;
    const Index step_at = row / regression.states * samples + team.sample;
    float term = step.gain(w[row], terms.slope[at], pull_of(regression, row, team.sample, w));
    if (row % regression.states == 0) term += step.shift(terms.potential[step_at]);
    sum += residuals.carries[step_at] * term;
  }
  sum = Team::sum(sum);
  if (!team.leads) return;

  const float fitted = on_scale(regression.scale, regression.fitted[team.sample]);
  const float target = on_scale(regression.scale, regression.target[team.sample]);
  const float slope = on_scale_derivative(regression.scale, regression.fitted[team.sample]);
  const bool from_target = op.kind == PathKind::kSignal;
  residuals.values[team.sample] =
      from_target ? fitted - growth * target - sum : growth * fitted - target + sum;
  residuals.slopes[team.sample] = from_target ? slope : growth * slope;
}

static __global__ void splitting_residual_kernel(const SplittingResidual op,
                                                 const Residuals residuals) {
  const Regression& regression = op.regression;
  const PathTerms& terms = regression.terms;
  const BsdeStep step(regression.scale, PathKind::kSplitting, regression.step);
  const Team team(regression.batch.samples());

  const Controls w{{op.target_gradient + team.sample, regression.batch.samples()}, nullptr};
  float gains = 0;
  for (int i = team.member; i < regression.states; i += kTeamSize) {
    const Index at = i * regression.batch.samples() + team.sample;
    gains += step.gain(w[i], terms.slope[at], pull_of(regression, i, team.sample, w));
  }
  gains = Team::sum(gains);
  if (!team.leads) return;

  const float fitted = regression.fitted[team.sample];
  residuals.values[team.sample] =
      on_scale(regression.scale, fitted) - splitting_label(regression.scale, regression.step,
                                                           regression.target[team.sample], gains,
                                                           terms.potential[team.sample]);
  residuals.slopes[team.sample] = on_scale_derivative(regression.scale, fitted);
}

/// Blocks (group, 0), (group, 1) … share a group's (substeps + 1) × group_size tasks: each step's
/// controls, then the fitted network.
static __global__ void residual_adjoint_kernel(const BsdeResidual op, const Residuals residuals) {
  const Regression& regression = op.regression;
  const Index samples = regression.batch.samples();
  const Index group_size = adjoint_groups(regression).group_size;
  const Index first = blockIdx.x * group_size;
  const float mean = regression.centred ? group_mean(residuals.values + first, group_size) : 0;
  const float sign = op.kind == PathKind::kSignal ? -1 : 1;

  for (Index task = Index{blockIdx.y} * kBlockThreads + thread_index();
       task < (op.substeps + 1) * group_size; task += Index{gridDim.y} * kBlockThreads) {
    const Index n = task / group_size;
    const Index sample = first + task % group_size;
    const float residual = residuals.values[sample] - mean;
    const float adjoint = 2 * residual / static_cast<float>(samples);
    if (n < op.substeps) {
      store_control_gradient(op, static_cast<int>(n), sample,
                             sign * adjoint * residuals.carries[n * samples + sample]);
    } else {
      regression.fitted_gradient[sample] = adjoint * residuals.slopes[sample];
      regression.squared_residuals[sample] += residual * residual;
    }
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
  launcher.launch(kernel, {blocks(ceil_div(samples, kColumns)), kBlockThreads}, op, residuals);

  const Batch batch = adjoint_groups(op.regression);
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
  launch_loss(launcher, splitting_residual_kernel, op,
              {.regression = op.regression, .kind = PathKind::kSplitting, .substeps = 0});
}

}  // namespace ddf::cuda
