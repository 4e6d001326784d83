// Euler–Maruyama, fused with its random numbers: a tile of samples takes all its substeps in cache.

// GCC would turn a model's choice of neighbour into branches that keep its loop from vectorising.
#if defined(__GNUC__) && !defined(__clang__)
#pragma GCC optimize("no-thread-jumps")
#endif

#include <algorithm>
#include <cmath>
#include <utility>

#include "cpu/kernels.hpp"
#include "cpu/model/lane.hpp"
#include "cpu/random.hpp"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "cpu/model/paths.cpp"
#include <hwy/foreach_target.h>  // must precede highway.h
#include <hwy/highway.h>

HWY_BEFORE_NAMESPACE();
namespace ddf::cpu::HWY_NAMESPACE {
namespace {

constexpr int kTile = kRandomTile;
constexpr Index kPitch = kTile;

/// The states of a tile before and after a substep, as rows of kTile lanes. Loops always run over
/// every lane, so they have no remainders.
class PathTile {
 public:
  PathTile(const Substeps& steps, Range range, const float* start, Scratch& scratch)
      : steps_(steps),
        stream_(steps.draws.now()),
        range_(range),
        states_(state_count(steps.dynamics)),
        before_(scratch.take(states_ * kPitch)),
        after_(scratch.take(states_ * kPitch)),
        normals_(scratch.take(states_ * kPitch * kSubstepsPerDraw)) {
    for (int i = 0; i < states_; ++i) {
      const float* row = start + i * steps.samples + range.first;
      std::copy_n(row, range.size, after_ + i * kPitch);
      std::fill_n(after_ + i * kPitch + range.size, kTile - range.size, row[0]);
    }
  }

  const float* before() const { return before_; }
  const float* after() const { return after_; }
  const float* normals(int substep, int i) const {
    return normals_ + (i * kSubstepsPerDraw + substep % kSubstepsPerDraw) * kPitch;
  }

  template <class Model>
  void advance(const Model& model, int substep, float limit) {
    if (substep % kSubstepsPerDraw == 0) {
      fill_normals(stream_, range_.first,
                   {increment_draw(steps_.first + substep, 0, states_), states_}, normals_);
    }
    std::swap(before_, after_);
    const auto step = static_cast<float>(steps_.step);
    const float deviation = std::sqrt(step);
    for (int i = 0; i < states_; ++i) {
      const float* normal = normals(substep, i);
      float* next = after_ + i * kPitch;
      DDF_LANES
      for (int lane = 0; lane < kTile; ++lane) {
        const Lane x{before_, lane};
        next[lane] = clamp_state(euler_step(model, x, i, step, deviation * normal[lane]), limit);
      }
    }
  }

  /// Writes a row of lanes to its place in an array of shape […][samples].
  void store(const float* lanes, float* array, Index row) const {
    float* destination = array + row * steps_.samples + range_.first;
    if (range_.size == kTile) {
      hwy::CopyBytes<kTile * sizeof(float)>(lanes, destination);  // a few inlined vector moves
    } else {
      std::copy_n(lanes, range_.size, destination);
    }
  }

  void store_states(float* array, Index first_row) const {
    for (int i = 0; i < states_; ++i) store(after_ + i * kPitch, array, first_row + i);
  }

 private:
  const Substeps& steps_;
  Stream stream_;
  Range range_;
  int states_;
  float* before_;
  float* after_;
  float* normals_;
};

template <class Model>
void store_terms(const Model& model, const SimulatePaths& op, const PathTile& tile, int substep) {
  const PathKind kind = op.kind;
  const auto step = static_cast<float>(op.steps.step);
  const float deviation = std::sqrt(step);
  const float* end = uses_right_end(kind) ? tile.after() : tile.before();
  float slope[kTile];
  float diffusion[kTile];
  float potential[kTile] = {};
  for (int i = 0; i < model.states(); ++i) {
    const float* normal = tile.normals(substep, i);
    DDF_LANES
    for (int lane = 0; lane < kTile; ++lane) {
      const Lane start{tile.before(), lane};
      const auto at = forward_coefficients(model, Lane{end, lane}, i);
      const float noise = noise_term(model, start, i, deviation * normal[lane]);
      slope[lane] = path_slope(kind, at, noise, step);
      diffusion[lane] = at.diffusion;
      potential[lane] += at.potential;
    }
    const Index row = Index{substep} * model.states() + i;
    tile.store(slope, op.terms.slope, row);
    tile.store(diffusion, op.terms.diffusion, row);
  }
  tile.store(potential, op.terms.potential, substep);
}

void propagate_tile(const Propagate& op, Range range, Scratch& scratch) {
  PathTile tile(op.steps, range, op.states, scratch);
  visit_compiled(op.steps.dynamics, [&](const auto& model) HWY_ATTR {
    for (int n = 0; n < op.steps.substeps; ++n) tile.advance(model, n, op.clamp);
  });
  tile.store_states(op.states, 0);
}

void simulate_tile(const SimulatePaths& op, Range range, Scratch& scratch) {
  PathTile tile(op.steps, range, op.points, scratch);
  visit_compiled(op.steps.dynamics, [&](const auto& model) HWY_ATTR {
    for (int n = 0; n < op.steps.substeps; ++n) {
      tile.advance(model, n, std::numeric_limits<float>::infinity());
      tile.store_states(op.points, Index{n + 1} * model.states());
      store_terms(model, op, tile, n);
    }
  });
}

}  // namespace
}  // namespace ddf::cpu::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace ddf::cpu {

HWY_EXPORT(propagate_tile);
HWY_EXPORT(simulate_tile);

void execute(const Propagate& op, Workers& workers) {
  if (!op.steps.is_compiled()) {
    interpret(op, workers);
    return;
  }
  workers.for_ranges(op.steps.samples, kRandomTile, [&](Range range, Scratch& scratch) {
    HWY_DYNAMIC_DISPATCH(propagate_tile)(op, range, scratch);
  });
}

void execute(const SimulatePaths& op, Workers& workers) {
  if (!op.steps.is_compiled()) {
    interpret(op, workers);
    return;
  }
  workers.for_ranges(op.steps.samples, kRandomTile, [&](Range range, Scratch& scratch) {
    HWY_DYNAMIC_DISPATCH(simulate_tile)(op, range, scratch);
  });
}

}  // namespace ddf::cpu
#endif
