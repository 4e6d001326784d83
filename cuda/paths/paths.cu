// Euler–Maruyama paths. A block keeps its samples in shared memory through all substeps.
//
// A model reads its state by computed indices, which registers do not allow: a per-thread array
// would live in local memory. In shared memory the same code serves one thread for each sample
// and, for a large d, a team of threads that split the components.
#include <cmath>
#include <string>

#include "cuda/device/dynamic_shared.cuh"
#include "cuda/device/random.cuh"
#include "cuda/device/reduce.cuh"
#include "cuda/mlp/columns.cuh"
#include "cuda/runtime/operations.hpp"
#include "cuda/runtime/tasks.cuh"

namespace ddf::cuda {
namespace {

/// [d][samples of the block] arrays: the state before and after a step, and a draw's increments.
constexpr int kPlanes = 2 + kSubstepsPerDraw;

/// Thread t works on sample t % columns of its block, so a warp's accesses to a plane are
/// consecutive words, free of bank conflicts, and its accesses to a row in global memory coalesce.
struct PathTile {
  int columns = kBlockThreads;

  DDF_HD int team_size() const { return kBlockThreads / columns; }
  std::size_t shared_bytes(int states) const {
    const int partials = team_size() > 1 ? kBlockThreads : 0;
    return (static_cast<std::size_t>(kPlanes) * states * columns + partials) * sizeof(float);
  }
};

/// A thread's share of one sample's path: components member, member + team size, and so on.
template <class Model>
class Walker {
 public:
  using State = Column<float, int>;

  __device__ Walker(const Model& model, const Substeps& steps, PathTile tile)
      : model_(model),
        stream_(steps.draws.now()),
        samples_(steps.samples),
        first_(steps.first),
        step_(static_cast<float>(steps.step)),
        root_step_(sqrtf(step_)),
        tile_(tile),
        member_(thread_index() / tile.columns),
        sample_(Index{blockIdx.x} * tile.columns + thread_index() % tile.columns),
        planes_(dynamic_shared<float>() + thread_index() % tile.columns) {}

  /// Threads beyond the batch walk a copy of its last sample, since they must reach the barriers.
  __device__ Index sample() const { return smaller(sample_, samples_ - 1); }

  __device__ void load(Column<float> start) const {
    for_own_components([&](int i) { at(0, i) = start[i]; });
    wait_for_team();
  }

  /// Computes X(n + 1). X(n) stays readable until the team next waits.
  __device__ void advance(int n, float clamp) const {
    for_own_components([&](int i) {
      if (n % kSubstepsPerDraw == 0) draw_increments(n, i);
      at((n + 1) % 2, i) =
          clamp_state(euler_step(model_, state(n), i, step_, increment(n, i)), clamp);
    });
    wait_for_team();
  }

  __device__ State state(int n) const { return {&at(n % 2, 0), tile_.columns}; }
  __device__ float increment(int n, int i) const { return at(2 + n % kSubstepsPerDraw, i); }

  /// Writes the sample's entry in a row of a [rows][samples] array.
  __device__ void put(float* array, Index row, float value) const {
    if (sample_ < samples_) array[row * samples_ + sample_] = value;
  }

  /// As put, for the sum of the team's values. The team waits here.
  __device__ void put_sum(float* array, Index row, float value) const {
    if (tile_.team_size() > 1) {
      float* partials = dynamic_shared<float>() + kPlanes * model_.states() * tile_.columns;
      value = block_sum(value, partials, tile_.columns);
    }
    if (member_ == 0) put(array, row, value);
  }

  template <class Body>
  __device__ void for_own_components(Body body) const {
    for (int i = member_; i < model_.states(); i += tile_.team_size()) body(i);
  }

 private:
  __device__ float& at(int plane, int i) const {
    return planes_[(plane * model_.states() + i) * tile_.columns];
  }

  __device__ void draw_increments(int n, int i) const {
    const float4 normals =
        four_normals(stream_, sample_, increment_draw(first_ + n, i, model_.states()));
    at(2, i) = root_step_ * normals.x;
    at(3, i) = root_step_ * normals.y;
    at(4, i) = root_step_ * normals.z;
    at(5, i) = root_step_ * normals.w;
  }

  __device__ void wait_for_team() const {
    if (tile_.team_size() > 1) __syncthreads();
  }

  const Model& model_;
  Stream stream_;
  Index samples_;
  int first_;
  float step_, root_step_;
  PathTile tile_;
  int member_;
  Index sample_;
  float* planes_;
};

/// A thread for each sample where that fits in the default shared memory (d ≤ 8), else the most
/// samples that do, up to a warp's width.
PathTile choose_tile(const Gpu& gpu, int states) {
  PathTile tile;
  while (tile.columns > 1 && tile.shared_bytes(states) > Launcher::kDefaultSharedBytes) {
    tile.columns = smaller(tile.columns / 2, kWarpSize);
  }
  if (tile.shared_bytes(states) > gpu.shared_memory) {
    throw InputError("a state of dimension " + std::to_string(states) +
                     " does not fit in the shared memory of " + describe(gpu) +
                     "; use --device cpu");
  }
  return tile;
}

Grid path_grid(PathTile tile, int states, Index samples) {
  return {blocks(ceil_div(samples, tile.columns)), kBlockThreads, tile.shared_bytes(states)};
}

template <class Model>
struct Propagation {
  Model model;
  Propagate op;
  PathTile tile;

  __device__ void operator()() const {
    const Walker<Model> walker(model, op.steps, tile);
    walker.load({op.states + walker.sample(), op.steps.samples});
    for (int n = 0; n < op.steps.substeps; ++n) walker.advance(n, op.clamp);
    const auto end = walker.state(op.steps.substeps);
    walker.for_own_components([&](int i) { walker.put(op.states, i, end[i]); });
  }
};

}  // namespace

template <class Model>
static __global__ void __launch_bounds__(kBlockThreads)
    simulate_paths_kernel(const __grid_constant__ Model model, const DrawColumns starts,
                          const SimulatePaths op, const PathTile tile) {
  const Walker<Model> walker(model, op.steps, tile);
  walker.load(start_of(starts, op, walker.sample()));
  if (starts.pool != nullptr)
    walker.for_own_components([&](int i) { walker.put(op.points, i, walker.state(0)[i]); });
  for (int n = 0; n < op.steps.substeps; ++n) {
    walker.advance(n, kInfinity);
    const auto left = walker.state(n);
    const auto right = walker.state(n + 1);
    float potential = 0;
    walker.for_own_components([&](int i) {
      const auto at = forward_coefficients(model, uses_right_end(op.kind) ? right : left, i);
      const float noise = noise_term(model, left, i, walker.increment(n, i));
      const Index row = Index{n} * model.states() + i;
      walker.put(op.points, row + model.states(), right[i]);
      walker.put(op.terms.slope, row,
                 path_slope(op.kind, at, noise, static_cast<float>(op.steps.step)));
      walker.put(op.terms.diffusion, row, at.diffusion);
      potential += at.potential;
    });
    walker.put_sum(op.terms.potential, n, potential);
  }
}

void enqueue(Launcher& launcher, const Propagate& op) {
  if (!op.steps.is_compiled()) {
    interpret(launcher, op);
    return;
  }
  visit_compiled(op.steps.dynamics, [&]<class Model>(const Model& model) {
    const PathTile tile = choose_tile(launcher.queue().gpu(), model.states());
    launch_task(launcher, path_grid(tile, model.states(), op.steps.samples),
                Propagation<Model>{model, op, tile});
  });
}

void enqueue(Launcher& launcher, const SimulatePaths& op) { enqueue(launcher, DrawColumns{}, op); }

void enqueue(Launcher& launcher, const DrawColumns& starts, const SimulatePaths& op) {
  if (!op.steps.is_compiled()) {
    interpret(launcher, starts, op);
    return;
  }
  visit_compiled(op.steps.dynamics, [&]<class Model>(const Model& model) {
    const PathTile tile = choose_tile(launcher.queue().gpu(), model.states());
    launcher.launch(simulate_paths_kernel<Model>, path_grid(tile, model.states(), op.steps.samples),
                    model, starts, op, tile);
  });
}

}  // namespace ddf::cuda
