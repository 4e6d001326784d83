// The operations that run a model. A tile of samples is copied into cache, takes all its substeps
// there, and is copied back.
#include <algorithm>
#include <cmath>
#include <type_traits>
#include <utility>

#include "cpu/model/model_codes.hpp"
#include "cpu/runtime/kernels.hpp"
#include "models/step_program.hpp"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "cpu/model/model_operations.cpp"
#include <hwy/foreach_target.h>  // must precede highway.h
#include <hwy/highway.h>

HWY_BEFORE_NAMESPACE();
namespace ddf::cpu::HWY_NAMESPACE {
namespace {

const double* advanced(const double* origins, Index by) {
  return origins == nullptr ? nullptr : origins + by;
}

/// A TileCode's arrays for one tile of an operation's samples. Lanes beyond the last sample repeat
/// the tile's first.
template <class T>
class Tile {
 public:
  Tile(const TileCode& code, Index samples, Range range, Scratch& scratch)
      : code_(code),
        samples_(samples),
        range_(range),
        scalars_(scratch.take<T>(code.options.uniforms + std::ssize(code.constants))),
        work_(scratch.take<T>(code.work_rows * kTile)) {
    std::ranges::copy(code.constants, scalars_ + code.options.uniforms);
  }

  void run(T* states, T* others, T* outputs) const {
    code_.run({scalars_, work_, states, others, outputs});
  }

  /// Sets the code's uniforms from number `first` on, unless they are those of the last substep.
  void set_uniforms(Index first, const Uniforms& uniforms, int substep = 0) const {
    if (uniforms.count == 0 || (substep > 0 && uniforms.substep_stride == 0)) return;
    if (!code_.options.uniform_rows) {
      std::copy_n(uniforms.of(range_.first, substep), uniforms.count, scalars_ + first);
      return;
    }
    for (Index k = 0; k < uniforms.count; ++k) {
      spread(uniforms.of(0, substep) + k, uniforms.count, uniforms.group_size,
             work_ + (first + k) * kTile);
    }
  }

  /// Gives each lane the entry of its sample's group, where the groups' entries lie `stride` apart.
  template <class From>
  void spread(const From* entries, Index stride, Index group_size, T* lanes) const {
    if (group_size == 1 && stride == 1 && range_.size == kTile) {
      std::copy_n(entries + range_.first, kTile, lanes);
      return;
    }
    for (Index lane = 0, group = range_.first / group_size; lane < range_.size; ++group) {
      const Index end = std::min((group + 1) * group_size - range_.first, range_.size);
      for (; lane < end; ++lane) lanes[lane] = static_cast<T>(entries[group * stride]);
    }
    std::fill(lanes + range_.size, lanes + kTile, lanes[0]);
  }

  /// Reads the tile's part of an array [rows][samples], whose floats are offsets from the origins.
  HWY_NOINLINE void load(const float* array, Index rows, T* lanes, const double* origins = nullptr,
                         Index pitch = 1) const {
    for (Index i = 0; i < rows; ++i, lanes += pitch * kTile) {
      const float* row = array + i * samples_ + range_.first;
      const T origin = origins == nullptr ? 0 : static_cast<T>(origins[i]);
      for_samples([=](Index lane) HWY_ATTR { lanes[lane] = origin + row[lane]; });
      std::fill(lanes + range_.size, lanes + kTile, lanes[0]);
    }
  }

  /// The reverse of `load`. It can also add to the array.
  HWY_NOINLINE void store(const T* lanes, Index rows, float* array, const double* origins = nullptr,
                          bool add = false) const {
    for (Index i = 0; i < rows; ++i, lanes += kTile) {
      float* row = array + i * samples_ + range_.first;
      const T origin = origins == nullptr ? 0 : static_cast<T>(origins[i]);
      if (add) {
        for_samples([=](Index lane)
                        HWY_ATTR { row[lane] += static_cast<float>(lanes[lane] - origin); });
      } else {
        for_samples([=](Index lane)
                        HWY_ATTR { row[lane] = static_cast<float>(lanes[lane] - origin); });
      }
    }
  }

  /// Writes the four normal numbers of each draw to four rows.
  void draw(const Stream& stream, Range draws, T* lanes) const {
    if constexpr (std::is_same_v<T, float>) {
      fill_normals(stream, range_.first, draws, lanes);
    } else {
      HWY_ALIGN float floats[4 * kTile];
      for (Index k = 0; k < draws.size; ++k) {
        fill_normals(stream, range_.first, {draws.first + k, 1}, floats);
        std::copy_n(floats, 4 * kTile, lanes + 4 * k * kTile);
      }
    }
  }

 private:
  /// A full tile's loop has a fixed length, and so becomes a few vector instructions.
  template <class Visit>
  HWY_INLINE void for_samples(const Visit& visit) const {
    if (range_.size == kTile) {
      DDF_LANES
      for (Index lane = 0; lane < kTile; ++lane) visit(lane);
    } else {
      for (Index lane = 0; lane < range_.size; ++lane) visit(lane);
    }
  }

  const TileCode& code_;
  Index samples_;
  Range range_;
  T* scalars_;
  T* work_;
};

/// A tile whose code is a substep. Two arrays take turns to hold its state and its outputs.
template <class T>
class MovingTile : public Tile<T> {
 public:
  struct Sizes {
    Index outputs;
    float clamp = 0;
  };

  MovingTile(const Substeps& steps, const TileCode& code, Sizes sizes, Range range,
             Scratch& scratch)
      : Tile<T>(code, steps.samples, range, scratch),
        steps_(steps),
        stream_(steps.draws.now()),
        channels_(steps.program->channels),
        latest_(scratch.take<T>(sizes.outputs * kTile)),
        earlier_(scratch.take<T>(sizes.outputs * kTile)),
        normals_(scratch.take<T>(Index{channels_} * kSubstepsPerDraw * kTile)) {
    const double numbers[kSubstepUniforms] = {steps.step, std::sqrt(steps.step), sizes.clamp};
    this->set_uniforms(0, {numbers, kSubstepUniforms});
  }

  /// A row of the latest outputs, which begin with the state.
  T* row(Index number) const { return latest_ + number * kTile; }

  HWY_INLINE void advance(int substep) {
    const int turn = substep % kSubstepsPerDraw;
    if (steps_.normals != nullptr) {
      this->load(steps_.normals, channels_, normals_, nullptr, kSubstepsPerDraw);
    } else if (turn == 0) {
      this->draw(stream_, {increment_draw(steps_.first + substep, 0, channels_), channels_},
                 normals_);
    }
    this->set_uniforms(kSubstepUniforms, steps_.uniforms, substep);
    std::swap(latest_, earlier_);
    this->run(earlier_, normals_ + turn * kTile, latest_);
  }

 private:
  const Substeps& steps_;
  Stream stream_;
  int channels_;
  T* latest_;
  T* earlier_;
  T* normals_;
};

template <class T>
void run_in(const Propagate& op, const TileCode& code, Range range, Scratch& scratch) {
  const int d = op.steps.dimension;
  MovingTile<T> tile(op.steps, code, {d, op.clamp}, range, scratch);
  tile.load(op.states, d, tile.row(0), op.origins);
  for (int n = 0; n < op.steps.substeps; ++n) tile.advance(n);
  tile.store(tile.row(0), d, op.states, advanced(op.origins, d));
}

template <class T>
void run_in(const SimulatePaths& op, const TileCode& code, Range range, Scratch& scratch) {
  const Index d = op.steps.dimension;
  const Index samples = op.steps.samples;
  const Index diffusions = op.terms.coupled ? d * d : d;
  MovingTile<T> tile(op.steps, code, {2 * d + 1 + diffusions}, range, scratch);
  tile.load(op.points, d, tile.row(0));
  for (int n = 0; n < op.steps.substeps; ++n) {
    tile.set_uniforms(kSubstepUniforms + op.steps.program->program.prelude.outputs,
                      op.term_uniforms, n);
    tile.advance(n);
    tile.store(tile.row(0), d, op.points + (n + 1) * d * samples);
    tile.store(tile.row(d), d, op.terms.slope + n * d * samples);
    tile.store(tile.row(2 * d), 1, op.terms.potential + n * samples);
    tile.store(tile.row(2 * d + 1), diffusions, op.terms.diffusion + n * diffusions * samples);
  }
}

template <class T>
void run_in(const RunProgram& op, const TileCode& code, Range range, Scratch& scratch) {
  const Tile<T> tile(code, op.batch.samples(), range, scratch);
  T* states = scratch.take<T>((op.program->inputs + op.program->outputs) * kTile);
  T* given = states + op.dimension * kTile;
  T* outputs = states + op.program->inputs * kTile;
  tile.load(op.states, op.dimension, states, op.origins);
  for (int j = 0; j < op.given_rows; ++j) {
    T* lanes = given + j * kTile;
    tile.spread(op.given + j * op.batch.groups, 1, op.batch.group_size, lanes);
    if (op.origins == nullptr) continue;
    for (int lane = 0; lane < kTile; ++lane)
      lanes[lane] += static_cast<T>(op.origins[op.dimension + j]);
  }
  if (op.normals > 0) tile.draw(op.draws.now(), {0, op.normals / 4}, outputs - op.normals * kTile);
  tile.set_uniforms(0, op.uniforms);
  tile.run(states, given, outputs);
  tile.store(outputs, op.value_rows, op.values, advanced(op.origins, op.dimension + op.given_rows),
             op.accumulate);
  if (op.offsets != nullptr) {
    tile.spread(op.offsets, 1, op.batch.group_size, states);
    tile.store(states, 1, op.values, nullptr, true);
  }
  if (op.gradient != nullptr)
    tile.store(outputs + op.value_rows * kTile, op.dimension, op.gradient, nullptr, true);
}

template <class Op>
void run_tile(const Op& op, const TileCode& code, Range range, Scratch& scratch) {
  code.options.precise ? run_in<double>(op, code, range, scratch)
                       : run_in<float>(op, code, range, scratch);
}

constexpr auto& propagate_tile = run_tile<Propagate>;
constexpr auto& paths_tile = run_tile<SimulatePaths>;
constexpr auto& program_tile = run_tile<RunProgram>;

}  // namespace
}  // namespace ddf::cpu::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace ddf::cpu {

HWY_EXPORT(propagate_tile);
HWY_EXPORT(paths_tile);
HWY_EXPORT(program_tile);

void execute(const Propagate& op, const TileCode& code, Workers& workers) {
  workers.for_ranges(op.steps.samples, kTile, [&](Range range, Scratch& scratch) {
    HWY_DYNAMIC_DISPATCH(propagate_tile)(op, code, range, scratch);
  });
}

void execute(const SimulatePaths& op, const TileCode& code, Workers& workers) {
  workers.for_ranges(op.steps.samples, kTile, [&](Range range, Scratch& scratch) {
    HWY_DYNAMIC_DISPATCH(paths_tile)(op, code, range, scratch);
  });
}

void execute(const RunProgram& op, const TileCode& code, Workers& workers) {
  workers.for_ranges(op.batch.samples(), kTile, [&](Range range, Scratch& scratch) {
    HWY_DYNAMIC_DISPATCH(program_tile)(op, code, range, scratch);
  });
}

}  // namespace ddf::cpu
#endif
