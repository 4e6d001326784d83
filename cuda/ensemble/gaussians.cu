// Samples and energies of Gaussian mixtures.
//
// A thread takes a strip of a triangular matrix's rows in registers, so each coordinate that it
// loads or draws serves the whole strip. A warp's threads mostly read the same matrix entry, which
// is one broadcast.
#include "cuda/device/random.cuh"
#include "cuda/device/reduce.cuh"
#include "cuda/device/tasks.cuh"
#include "cuda/launch/operations.hpp"

namespace ddf::cuda {
namespace {

constexpr int kStrip = 8;
constexpr int kNormalsPerDraw = 4;
static_assert(kStrip % kNormalsPerDraw == 0);

/// One Gaussian of a mixture, moved to the centre of one group of samples.
class Component {
 public:
  __device__ Component(const Gaussians& gaussians, const Batch& batch, Index group, Index index)
      : gaussians_(gaussians), groups_(batch.groups), group_(group), index_(index) {}

  __device__ int dimension() const { return gaussians_.dimension; }
  __device__ float log_peak() const { return gaussians_.log_peaks[index_]; }
  __device__ float mean(int i) const {
    const float own = gaussians_.means[index_ * dimension() + i];
    return gaussians_.centres == nullptr ? own : own + gaussians_.centres[i * groups_ + group_];
  }

  /// The columns in which the strip that starts at row `first` has entries.
  __device__ int begin_column(int first) const { return gaussians_.diagonal ? first : 0; }
  __device__ int end_column(int first) const { return smaller(first + kStrip, dimension()); }

  /// Calls body(r, entry) for the entries of column j in that strip, with r counted from `first`.
  template <class Body>
  __device__ void for_column(const float* matrices, int first, int j, Body body) const {
    const float* matrix = matrices + index_ * gaussians_.matrix_size();
#pragma unroll
    for (int r = 0; r < kStrip; ++r) {
      const int i = first + r;
      if (gaussians_.diagonal ? i == j : (j <= i && i < dimension())) {
        body(r, matrix[gaussians_.diagonal ? i : Index{i} * dimension() + j]);
      }
    }
  }

  /// Calls body(first, strip) for each strip of L⁻¹ (x − mean).
  template <class Body>
  __device__ void for_whitened_strips(Column x, Body body) const {
    for (int first = 0; first < dimension(); first += kStrip) {
      float strip[kStrip] = {};
      for (int j = begin_column(first); j < end_column(first); ++j) {
        const float offset = x[j] - mean(j);
        for_column(gaussians_.whiteners, first, j,
                   [&](int r, float entry) { strip[r] += entry * offset; });
      }
      body(first, strip);
    }
  }

  __device__ float energy(Column x) const {
    float squares = 0;
    for_whitened_strips(x, [&](int /*first*/, const float(&strip)[kStrip]) {
#pragma unroll
      for (const float value : strip) squares += value * value;
    });
    return 0.5F * squares - log_peak();
  }

  /// gradient += share · L⁻ᵀ L⁻¹ (x − mean), where the gradient is laid out as x is.
  __device__ void add_gradient(Column x, float share, float* gradient) const {
    for_whitened_strips(x, [&](int first, const float(&strip)[kStrip]) {
      for (int j = begin_column(first); j < end_column(first); ++j) {
        float sum = 0;
        for_column(gaussians_.whiteners, first, j,
                   [&](int r, float entry) { sum += entry * strip[r]; });
        gradient[j * x.stride] += share * sum;
      }
    });
  }

 private:
  const Gaussians& gaussians_;
  Index groups_, group_, index_;
};

__device__ Index drawn_component(const Gaussians& gaussians, const Stream& stream, Index sample,
                                 Index group) {
  if (gaussians.one_per_group) return group;
  if (gaussians.components == 1) return 0;
  return gaussians.pick_component(first_word(stream, sample, gaussians.component_draw()));
}

/// A thread for each strip of each sample. A dense strip draws the normals before it again, which
/// costs less than passing them through memory.
__device__ void sample_strip(const SampleGaussians& op) {
  const Gaussians& gaussians = op.gaussians;
  const Index samples = op.batch.samples();
  const Stream stream = op.draws.now();
  for_each_row(ceil_div(gaussians.dimension, kStrip), samples, [&](Index row, Index sample) {
    const Index group = sample / op.batch.group_size;
    const Component component(gaussians, op.batch, group,
                              drawn_component(gaussians, stream, sample, group));
    const int first = static_cast<int>(row) * kStrip;
    const int end = component.end_column(first);

    float strip[kStrip] = {};
    for (int j = component.begin_column(first); j < end; j += kNormalsPerDraw) {
      const float4 drawn = four_normals(stream, sample, j / kNormalsPerDraw);
      const float normals[] = {drawn.x, drawn.y, drawn.z, drawn.w};
#pragma unroll
      for (int k = 0; k < kNormalsPerDraw; ++k) {
        if (j + k >= end) break;
        component.for_column(gaussians.factors, first, j + k,
                             [&](int r, float entry) { strip[r] += entry * normals[k]; });
      }
    }
#pragma unroll
    for (int r = 0; r < kStrip; ++r) {
      if (first + r >= end) break;
      float& point = op.points[(first + r) * samples + sample];
      point = (op.accumulate ? point : 0) + (component.mean(first + r) + strip[r]);
    }
  });
}

/// The energy of one sample under the mixture, and its gradient if that is wanted.
__device__ void weigh_sample(const GaussianEnergy& op) {
  const Index sample = grid_column();
  if (sample >= op.batch.samples()) return;
  const Gaussians& gaussians = op.gaussians;
  const Column x{op.points + sample, op.batch.samples()};
  const Index group = sample / op.batch.group_size;
  const Index first = gaussians.one_per_group ? group : 0;
  const int count = gaussians.one_per_group ? 1 : gaussians.components;

  WeightSum mixture;
  for (int k = 0; k < count; ++k) {
    mixture.add({Component(gaussians, op.batch, group, first + k).energy(x), 1});
  }
  const auto total = static_cast<float>(mixture.sum);
  op.energies[sample] = (op.accumulate ? op.energies[sample] : 0) +
                        op.factor * (mixture.lowest - logf(total)) +
                        (op.offsets == nullptr ? 0 : op.offsets[group]);

  if (op.gradient == nullptr) return;
  for (int i = 0; i < gaussians.dimension; ++i) op.gradient[i * x.stride + sample] = 0;
  for (int k = 0; k < count; ++k) {
    const Component component(gaussians, op.batch, group, first + k);
    const float share =
        count == 1 ? 1 : relative_weight(component.energy(x), mixture.lowest) / total;
    component.add_gradient(x, share, op.gradient + sample);
  }
}

struct GaussianDraws {
  SampleGaussians op;
  __device__ void operator()() const { sample_strip(op); }
};

struct GaussianEnergies {
  GaussianEnergy op;
  __device__ void operator()() const { weigh_sample(op); }
};

}  // namespace

void enqueue(Launcher& launcher, const SampleGaussians& op) {
  const Index strips = ceil_div(op.gaussians.dimension, kStrip);
  launch_task(launcher, column_grid(op.batch.samples(), strips), GaussianDraws{op});
}

void enqueue(Launcher& launcher, const GaussianEnergy& op) {
  launch_task(launcher, column_grid(op.batch.samples()), GaussianEnergies{op});
}

}  // namespace ddf::cuda
