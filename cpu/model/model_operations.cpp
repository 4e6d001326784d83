// The operations that run a model. A tile of samples is copied into cache, takes all its substeps
// there, and is copied back.
#include <algorithm>
#include <cmath>
#include <type_traits>
#include <utility>

#include "cpu/model/model_codes.hpp"
#include "models/step_program.hpp"

#define HWY_TARGET_INCLUDE "cpu/model/model_operations.cpp"
#include "cpu/runtime/simd.hpp"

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
        lanes_(round_up(range.size, kTile)),
        scalars_(scratch.take<T>(code.options.uniforms + std::ssize(code.constants))),
        work_(take_rows(code.work_rows, scratch)) {
    std::ranges::copy(code.constants, scalars_ + code.options.uniforms);
  }

  Rows<T> take_rows(Index count, Scratch& scratch) const {
    return {scratch.take<T>(count * code_.options.row_length), code_.options.row_length};
  }

  void run(T* states, T* others, T* outputs) const {
    code_.run({scalars_, work_.first, states, others, outputs}, lanes_);
  }

  /// Sets the code's uniforms from number `first` on, unless they are those of the last substep.
  void set_uniforms(Index first, const Uniforms& uniforms, int substep = 0) const {
    if (uniforms.count == 0 || (substep > 0 && uniforms.substep_stride == 0)) return;
    if (!code_.options.uniform_rows) {
      std::copy_n(uniforms.of(range_.first, substep), uniforms.count, scalars_ + first);
      return;
    }
    for (Index k = 0; k < uniforms.count; ++k)
      spread(uniforms.of(0, substep) + k, uniforms.count, uniforms.group_size, work_[first + k]);
  }

  /// Gives each lane the entry of its sample's group, where the groups' entries lie `stride` apart.
  template <class From>
  void spread(const From* entries, Index stride, Index group_size, T* row, T origin = 0) const {
    for (Index lane = 0, group = range_.first / group_size; lane < range_.size; ++group) {
      const Index end = std::min((group + 1) * group_size - range_.first, range_.size);
      for (; lane < end; ++lane) row[lane] = origin + static_cast<T>(entries[group * stride]);
    }
    std::fill(row + range_.size, row + lanes_, row[0]);
  }

  /// Reads the tile's part of row i of an array […][samples], whose floats are offsets from
  /// origins.
  void load(const float* array, Index i, T* row, const double* origins = nullptr) const {
    const float* from = array + i * samples_ + range_.first;
    const T origin = origin_at(origins, i);
    for_samples([=](Index lane) HWY_ATTR { row[lane] = origin + from[lane]; });
    std::fill(row + range_.size, row + lanes_, row[0]);
  }

  /// Writes rows to the tile's part of such an array, or adds them to it.
  template <bool kAdds = false>
  HWY_NOINLINE void store(Rows<T> rows, Index count, float* array,
                          const double* origins = nullptr) const {
    for (Index i = 0; i < count; ++i) {
      const T* row = rows[i];
      float* to = array + i * samples_ + range_.first;
      const T origin = origin_at(origins, i);
      for_samples([=](Index lane) HWY_ATTR {
        const auto offset = static_cast<float>(row[lane] - origin);
        to[lane] = kAdds ? to[lane] + offset : offset;
      });
    }
  }

  /// Writes the four normal numbers of each draw to four rows.
  void draw(const Stream& stream, Range draws, Rows<T> rows) const {
    if constexpr (std::is_same_v<T, float>) {
      fill_normals(stream, range_, draws, rows);
    } else {
      HWY_ALIGN float floats[4 * kLongestRow];
      for (Index k = 0; k < draws.size; ++k) {
        fill_normals(stream, range_, {draws.first + k, 1}, {floats, lanes_});
        for (Index j = 0; j < 4; ++j) std::copy_n(floats + j * lanes_, lanes_, rows[4 * k + j]);
      }
    }
  }

  static T origin_at(const double* origins, Index i) {
    return origins == nullptr ? 0 : static_cast<T>(origins[i]);
  }

 private:
  /// The inner loop has a fixed length, and so becomes a few vector instructions.
  template <class Visit>
  HWY_INLINE void for_samples(const Visit& visit) const {
    const Index size = range_.size;
    Index first = 0;
    for (; first + kTile <= size; first += kTile) {
      DDF_LANES
      for (Index lane = 0; lane < kTile; ++lane) visit(first + lane);
    }
    for (; first < size; ++first) visit(first);
  }

  const TileCode& code_;
  Index samples_;
  Range range_;
  Index lanes_;
  T* scalars_;
  Rows<T> work_;
};

/// A tile whose code is a substep. Two arrays take turns to hold its state and its outputs.
template <class T>
class MovingTile : public Tile<T> {
 public:
  MovingTile(const Substeps& steps, const TileCode& code, Index outputs, Range range,
             Scratch& scratch)
      : Tile<T>(code, steps.samples, range, scratch),
        steps_(steps),
        stream_(steps.draws.now()),
        channels_(steps.program->channels),
        latest_(this->take_rows(outputs, scratch)),
        earlier_(this->take_rows(outputs, scratch)),
        normals_(this->take_rows(channels_ * kSubstepsPerDraw, scratch)) {}

  void start(const float* states, const double* origins = nullptr, float limit = 0) const {
    for (int i = 0; i < steps_.dimension; ++i) this->load(states, i, latest_[i], origins);
    for (Index j = 0; steps_.normals != nullptr && j < channels_; ++j)
      this->load(steps_.normals, j, normals_[j * kSubstepsPerDraw]);
    const double numbers[kSubstepUniforms] = {steps_.step, std::sqrt(steps_.step), limit};
    this->set_uniforms(0, {numbers, kSubstepUniforms});
  }

  /// The outputs of the latest substep, which begin with the state.
  Rows<T> outputs() const { return latest_; }

  HWY_INLINE void advance(int substep) {
    const int turn = substep % kSubstepsPerDraw;
    if (turn == 0 && steps_.normals == nullptr) {
      const auto first = increment_draw(steps_.first + substep, 0, static_cast<int>(channels_));
      this->draw(stream_, {first, channels_}, normals_);
    }
    this->set_uniforms(kSubstepUniforms, steps_.uniforms, substep);
    std::swap(latest_, earlier_);
    this->run(earlier_.first, normals_[turn], latest_.first);
  }

 private:
  const Substeps& steps_;
  Stream stream_;
  Index channels_;
  Rows<T> latest_, earlier_, normals_;
};

template <class T>
void run_in(const Propagate& op, const TileCode& code, Range range, Scratch& scratch) {
  const int d = op.steps.dimension;
  MovingTile<T> tile(op.steps, code, d, range, scratch);
  tile.start(op.states, op.origins, op.clamp);
  for (int n = 0; n < op.steps.substeps; ++n) tile.advance(n);
  tile.store(tile.outputs(), d, op.states, advanced(op.origins, d));
}

template <class T>
void run_in(const SimulatePaths& op, const TileCode& code, Range range, Scratch& scratch) {
  const Index d = op.steps.dimension;
  const Index samples = op.steps.samples;
  const Index diffusions = op.terms.coupled ? d * d : d;
  const int first_term_uniform = kSubstepUniforms + op.steps.program->program.prelude.outputs;
  MovingTile<T> tile(op.steps, code, 2 * d + 1 + diffusions, range, scratch);
  tile.start(op.points);
  for (int n = 0; n < op.steps.substeps; ++n) {
    tile.set_uniforms(first_term_uniform, op.term_uniforms, n);
    tile.advance(n);
    const Rows<T> outputs = tile.outputs();
    tile.store(outputs, d, op.points + (n + 1) * d * samples);
    tile.store(outputs.from(d), d, op.terms.slope + n * d * samples);
    tile.store(outputs.from(2 * d), 1, op.terms.potential + n * samples);
    tile.store(outputs.from(2 * d + 1), diffusions, op.terms.diffusion + n * diffusions * samples);
  }
}

template <class T>
void run_in(const RunProgram& op, const TileCode& code, Range range, Scratch& scratch) {
  const Tile<T> tile(code, op.batch.samples(), range, scratch);
  const int d = op.dimension;
  const Rows<T> inputs = tile.take_rows(op.program->inputs, scratch);
  const Rows<T> outputs = tile.take_rows(op.program->outputs, scratch);
  for (int i = 0; i < d; ++i) {
    if (code.reads_state[i]) tile.load(op.states, i, inputs[i], op.origins);
  }
  for (int j = 0; j < op.given_rows; ++j) {
    tile.spread(op.given + j * op.batch.groups, 1, op.batch.group_size, inputs[d + j],
                tile.origin_at(op.origins, d + j));
  }
  if (op.normals > 0)
    tile.draw(op.draws.now(), {0, op.normals / 4}, inputs.from(op.program->inputs - op.normals));
  tile.set_uniforms(0, op.uniforms);
  tile.run(inputs[0], inputs[d], outputs.first);

  const double* value_origins = advanced(op.origins, d + op.given_rows);
  op.accumulate ? tile.template store<true>(outputs, op.value_rows, op.values, value_origins)
                : tile.store(outputs, op.value_rows, op.values, value_origins);
  if (op.gradient != nullptr)
    tile.template store<true>(outputs.from(op.value_rows), d, op.gradient);
  if (op.offsets == nullptr) return;
  tile.spread(op.offsets, 1, op.batch.group_size, outputs[0]);
  tile.template store<true>(outputs, 1, op.values);
}

template <class Op>
void for_tiles(const Compiled<Op>& work, Workers& workers) {
  const TileCode::Options& options = work.code.options;
  // No result depends on the tiles, so they shrink until each thread has one.
  const Index share = round_up(ceil_div(work.samples, workers.threads()), kTile);
  workers.for_ranges(work.samples, std::min<Index>(share, options.row_length),
                     [&](Range range, Scratch& scratch) {
                       options.precise ? run_in<double>(work.op, work.code, range, scratch)
                                       : run_in<float>(work.op, work.code, range, scratch);
                     });
}

void propagate(const Compiled<Propagate>& work, Workers& workers) { for_tiles(work, workers); }
void simulate_paths(const Compiled<SimulatePaths>& work, Workers& workers) {
  for_tiles(work, workers);
}
void run_program(const Compiled<RunProgram>& work, Workers& workers) { for_tiles(work, workers); }

}  // namespace
}  // namespace ddf::cpu::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
DDF_EXECUTE_BY(Compiled<Propagate>, propagate)
DDF_EXECUTE_BY(Compiled<SimulatePaths>, simulate_paths)
DDF_EXECUTE_BY(Compiled<RunProgram>, run_program)
#endif
