// The kernels that run a model: propagation, training paths, sensors and likelihoods. NVRTC
// compiles each at run time, with the model's own arithmetic as a template argument whose `run`
// turns input planes into output planes. All else is written here.
#pragma once

#include <cmath>

#include "cuda/device/random.cuh"
#include "cuda/paths/arguments.hpp"
#include "cuda/paths/team.cuh"

namespace ddf::cuda {

/// Zero without origins. They come only with double precision, so float code does not look.
template <class Real>
DDF_DEVICE Real origin_at(const double* origins, int row) {
  if constexpr (sizeof(Real) == sizeof(double)) {
    if (origins != nullptr) return origins[row];
  }
  return 0;
}

/// One of four, without the computed index that would move them from registers to local memory.
template <class Four>
DDF_DEVICE float pick(const Four& four, int first, int k) {
  const float even = k < 2 ? four[first] : four[first + 2];
  const float odd = k < 2 ? four[first + 1] : four[first + 3];
  return k % 2 == 0 ? even : odd;
}

/// A thread's share of one sample's state, which it takes through substeps of a scheme. The step's
/// planes are the state, the Brownian increments, and then its results.
template <class Shape, class Step>
class Stepper {
 public:
  using Real = typename Shape::Real;

  DDF_DEVICE Stepper(Team<Shape>& team, const Substeps& steps)
      : team_(team), steps_(steps), stream_(steps.draws.now()), planes_(team), normals_(team) {}

  DDF_DEVICE Real& state(Cell cell, int k) { return planes_.of(cell)[k]; }
  /// σ ΔW in the last substep of Euler's scheme.
  DDF_DEVICE Real noise(Cell cell, int k) { return planes_.of(cell)[kResults + kStates + k]; }

  DDF_DEVICE void advance(int n, Real limit) {
    if (n == 0) first_uniforms_ = steps_.uniforms.of(team_.sample());
    if (n == 0 || steps_.uniforms.substep_stride != 0)
      uniforms_.load(first_uniforms_ + n * steps_.uniforms.substep_stride);
    if (n % kSubstepsPerDraw == 0) draw_normals(n);
    team_.template for_own_rows<kChannels>([&](Cell cell, int k, int /*channel*/) {
      planes_.of(cell)[kStates + k] = root_step_ * normal(cell, k, n % kSubstepsPerDraw);
    });
    Step::run(team_, planes_, uniforms_);
    team_.template for_own_rows<kStates>([&](Cell cell, int k, int /*row*/) {
      Real next = planes_.of(cell)[kResults + k];
      if constexpr (Shape::kIsEuler) next = euler_sum(state(cell, k), next, step_, noise(cell, k));
      state(cell, k) = clamp_state(next, limit);
    });
  }

 private:
  static constexpr int kStates = Shape::kStates;
  static constexpr int kChannels = Shape::kChannels;
  static constexpr int kResults = kStates + kChannels;
  /// With more channels the generator is a loop, and its numbers wait in the thread's memory.
  static constexpr bool kNormalsInRegisters = kChannels * Team<Shape>::kOwnCells <= 8;

  DDF_DEVICE void draw_normals(int n) {
    team_.template for_own_rows<kChannels, kNormalsInRegisters>([&](Cell cell, int k, int channel) {
      float4 four;
      if (steps_.normals != nullptr) {
        four.x = four.y = four.z = four.w = team_.get(steps_.normals, channel);
      } else {
        four = four_normals(stream_, team_.sample(),
                            increment_draw(steps_.first + n, channel, Shape::kCells * kChannels));
      }
      const auto own = normals_.of(cell);
      own[4 * k] = four.x;
      own[4 * k + 1] = four.y;
      own[4 * k + 2] = four.z;
      own[4 * k + 3] = four.w;
    });
  }

  DDF_DEVICE float normal(Cell cell, int k, int substep) {
    const auto own = normals_.of(cell);
    return kNormalsInRegisters ? pick(own, 4 * k, substep) : own[4 * k + substep];
  }

  Team<Shape>& team_;
  const Substeps& steps_;
  Stream stream_;
  Real step_ = static_cast<Real>(steps_.step);
  Real root_step_ = std::sqrt(step_);
  const double* first_uniforms_ = nullptr;
  UniformValues<Shape, Step::kUniforms> uniforms_;
  Planes<Shape, Real, Step::kPlanes> planes_;
  Planes<Shape, float, kSubstepsPerDraw * kChannels> normals_;
};

template <class Shape, class Step>
DDF_DEVICE void propagate(const ModelTask<Propagate>& task) {
  using Real = typename Shape::Real;
  constexpr int kDimension = Shape::kCells * Shape::kStates;
  const Propagate& op = task.op;
  Team<Shape> team(op.steps.samples, task);
  Stepper<Shape, Step> stepper(team, op.steps);
  for (; team.has_tile(); team.next_tile()) {
    team.template for_own_rows<Shape::kStates>([&](Cell cell, int k, int row) {
      stepper.state(cell, k) = team.get(op.states, row) + origin_at<Real>(op.origins, row);
    });
#pragma unroll 1
    for (int n = 0; n < op.steps.substeps; ++n) stepper.advance(n, op.clamp);
    team.template for_own_rows<Shape::kStates>([&](Cell cell, int k, int row) {
      team.put(op.states, row,
               stepper.state(cell, k) - origin_at<Real>(op.origins, kDimension + row));
    });
  }
}

/// A path by Euler's scheme with its PathTerms. The planes of the coefficients are the state, and
/// then the outputs of Formulas::coefficients: μ, div a, c and the diffusion.
template <class Shape, class Step, class Coefficients>
class PathRecorder {
 public:
  using Real = typename Shape::Real;

  DDF_DEVICE PathRecorder(Team<Shape>& team, const DrawnPaths& op)
      : team_(team), drawn_(op), op_(op.paths), stepper_(team, op_.steps), planes_(team) {}

  DDF_DEVICE void record() {
    start();
    const double* const first_uniforms = op_.term_uniforms.of(team_.sample());
#pragma unroll 1
    for (int n = 0; n < op_.steps.substeps; ++n) {
      if (n == 0 || op_.term_uniforms.substep_stride != 0)
        uniforms_.load(first_uniforms + n * op_.term_uniforms.substep_stride);
      copy_state();
      stepper_.advance(n, INFINITY);
      if (uses_right_end(op_.kind)) copy_state();
      Coefficients::run(team_, planes_, uniforms_);
      store_step(n);
    }
  }

 private:
  static constexpr int kStates = Shape::kStates;
  static constexpr int kPotential = 3 * kStates;

  DDF_DEVICE void start() {
    const bool draws = drawn_.pool != nullptr;
    const Index column =
        draws ? drawn_index(drawn_.draws.now(), team_.sample(), drawn_.pool_size) : 0;
    team_.template for_own_rows<kStates>([&](Cell cell, int k, int row) {
      stepper_.state(cell, k) =
          draws ? drawn_.pool[row * drawn_.pool_size + column] : team_.get(op_.points, row);
      if (draws) team_.put(op_.points, row, stepper_.state(cell, k));
    });
  }

  DDF_DEVICE void copy_state() {
    team_.template for_own_rows<kStates>(
        [&](Cell cell, int k, int /*row*/) { planes_.of(cell)[k] = stepper_.state(cell, k); });
  }

  DDF_DEVICE void store_step(Index n) {
    constexpr int kDimension = Shape::kCells * kStates;
    team_.template for_own_rows<kStates>([&](Cell cell, int k, int row) {
      const auto own = planes_.of(cell);
      team_.put(op_.points, (n + 1) * kDimension + row, stepper_.state(cell, k));
      const ForwardCoefficients<float> at{.drift = static_cast<float>(own[kStates + k]),
                                          .divergence = static_cast<float>(own[2 * kStates + k])};
      team_.put(op_.terms.slope, n * kDimension + row,
                path_slope(op_.kind, at, stepper_.noise(cell, k), op_.steps.step));
    });
    team_.template for_own_rows<Shape::kDiffusions>([&](Cell cell, int k, int row) {
      team_.put(op_.terms.diffusion, n * Shape::kCells * Shape::kDiffusions + row,
                planes_.of(cell)[kPotential + 1 + k]);
    });
    team_.sum(planes_, kPotential);
    team_.for_own_cells([&](Cell cell) {
      if (cell.number == 0) team_.put(op_.terms.potential, n, planes_.of(cell)[kPotential]);
    });
  }

  Team<Shape>& team_;
  const DrawnPaths& drawn_;
  const SimulatePaths& op_;
  Stepper<Shape, Step> stepper_;
  UniformValues<Shape, Coefficients::kUniforms> uniforms_;
  Planes<Shape, Real, Coefficients::kPlanes> planes_;
};

template <class Shape, class Step, class Coefficients>
DDF_DEVICE void simulate_paths(const ModelTask<DrawnPaths>& task) {
  Team<Shape> team(task.op.paths.steps.samples, task);
  PathRecorder<Shape, Step, Coefficients> recorder(team, task.op);
  for (; team.has_tile(); team.next_tile()) recorder.record();
}

/// A program of the state, such as the sensors or a likelihood. Its planes are the inputs and then
/// the outputs that RunProgram lists.
template <class Shape, class Function>
class ProgramRunner {
 public:
  using Real = typename Shape::Real;

  DDF_DEVICE ProgramRunner(Team<Shape>& team, const RunProgram& op)
      : team_(team), op_(op), planes_(team) {}

  DDF_DEVICE void run() {
    const Index group = team_.sample() / op_.batch.group_size;
    load_inputs(group);
    UniformValues<Shape, Function::kUniforms> uniforms;
    uniforms.load(op_.uniforms.of(team_.sample()));
    Function::run(team_, planes_, uniforms);
    store_outputs(group);
  }

 private:
  static constexpr int kFirstNormal = Shape::kStates + Shape::kGiven + Shape::kUnread;
  static constexpr int kFirstValue = kFirstNormal + Shape::kNormals;

  DDF_DEVICE Real origin(int row) const { return origin_at<Real>(op_.origins, row); }

  DDF_DEVICE void load_inputs(Index group) {
    team_.template for_own_rows<Shape::kStates>([&](Cell cell, int k, int row) {
      planes_.of(cell)[k] = team_.get(op_.states, row) + origin(row);
    });
    team_.template for_own_rows<Shape::kGiven>([&](Cell cell, int k, int row) {
      planes_.of(cell)[Shape::kStates + k] =
          op_.given[row * op_.batch.groups + group] + origin(op_.dimension + row);
    });
    float4 four = {};
    team_.template for_own_rows<Shape::kNormals>([&](Cell cell, int k, int row) {
      if (k == 0 || row % 4 == 0) four = four_normals(op_.draws.now(), team_.sample(), row / 4);
      const float normals[] = {four.x, four.y, four.z, four.w};
      planes_.of(cell)[kFirstNormal + k] = pick(normals, 0, row % 4);
    });
  }

  DDF_DEVICE void store_outputs(Index group) {
    if constexpr (Shape::kValueIsSum) team_.sum(planes_, kFirstValue);
    team_.template for_own_rows<Shape::kValues>([&](Cell cell, int k, int row) {
      if (Shape::kValueIsSum && row > 0) return;
      Real value = planes_.of(cell)[kFirstValue + k];
      if (row == 0 && op_.offsets != nullptr) value += op_.offsets[group];
      team_.put(op_.values, row, value - origin(op_.dimension + op_.given_rows + row),
                op_.accumulate);
    });
    team_.template for_own_rows<Shape::kGradients>([&](Cell cell, int k, int row) {
      team_.put(op_.gradient, row, planes_.of(cell)[kFirstValue + Shape::kValues + k], true);
    });
  }

  Team<Shape>& team_;
  const RunProgram& op_;
  Planes<Shape, Real, Function::kPlanes> planes_;
};

template <class Shape, class Function>
DDF_DEVICE void run_program(const ModelTask<RunProgram>& task) {
  Team<Shape> team(task.op.batch.samples(), task);
  ProgramRunner<Shape, Function> runner(team, task.op);
  for (; team.has_tile(); team.next_tile()) runner.run();
}

}  // namespace ddf::cuda
