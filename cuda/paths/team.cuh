// How the threads of a block share the cells of a stencil, and where a cell's numbers lie.
//
// A block takes a tile of consecutive samples. Each sample has a team of threads, one for each
// cell of a ring, or a single thread for any other model. A thread keeps its cell's planes in
// registers, and the team passes those that neighbours read through shared memory.
//
// `Shape` holds the constants that cuda/paths/kernel_source.cpp chooses for a model.
#pragma once

#include "core/base/portable.hpp"
#include "cuda/device/dynamic_shared.cuh"

// Planes stay in registers only if every function that indexes them is inlined.
#define DDF_DEVICE __device__ __forceinline__

namespace ddf::cuda {

/// One of a thread's cells. A thread has several only in a ring that outnumbers a block's threads.
struct Cell {
  int own;     ///< Its place among the thread's cells.
  int number;  ///< Its place in the ring.
};

/// An array whose entries lie a constant distance apart.
template <class T, int kStride>
struct Strided {
  T* first;

  DDF_DEVICE T& operator[](int k) const { return first[Index{k} * kStride]; }
};

/// Keeps a part of a long pass out of its caller, so that the compiler takes it on its own.
template <class Part>
__device__ __attribute__((noinline)) void call_apart(Part part) {
  part();
}

template <class Shape>
class Team {
 public:
  using Real = typename Shape::Real;
  static constexpr int kThreads = Shape::kMembers * Shape::kColumns;
  static constexpr int kOwnCells = ceil_div(Shape::kCells, Shape::kMembers);

  /// The task's `scratch` is the grid's memory for planes that registers cannot hold.
  template <class Task>
  DDF_DEVICE Team(Index samples, const Task& task)
      : samples_(samples),
        first_sample_(Index{blockIdx.x} * Shape::kColumns),
        scratch_(task.scratch + Index{blockIdx.x} * kThreads * Shape::kScratchPlanes) {}

  DDF_DEVICE bool has_tile() const { return first_sample_ < samples_; }
  DDF_DEVICE void next_tile() { first_sample_ += Index{gridDim.x} * Shape::kColumns; }

  /// A thread beyond the last sample works on a copy of it, since it must reach the barriers.
  DDF_DEVICE Index sample() const { return smaller(first_sample_ + column(), samples_ - 1); }

  /// The sample's entry in a row of an array [rows][samples].
  DDF_DEVICE float get(const float* array, Index row) const {
    return array[row * samples_ + sample()];
  }
  DDF_DEVICE void put(float* array, Index row, Real value, bool add = false) const {
    if (first_sample_ + column() >= samples_) return;
    const Index at = row * samples_ + first_sample_ + column();
    array[at] = add ? array[at] + static_cast<float>(value) : static_cast<float>(value);
  }

  template <class Body>
  DDF_DEVICE void for_own_cells(const Body& body) const {
#pragma unroll
    for (int own = 0; own < kOwnCells; ++own) {
      const int number = own * Shape::kMembers + member();
      if (Shape::kCells % Shape::kMembers == 0 || number < Shape::kCells) body(Cell{own, number});
    }
  }

  /// Calls body(cell, k, row) for the thread's share of an array with kCount rows in each cell.
  template <int kCount, bool kUnrolled = Shape::kScratchPlanes == 0, class Body>
  DDF_DEVICE void for_own_rows(const Body& body) const {
    for_own_cells([&](Cell cell) {
#pragma unroll(kUnrolled&& kCount > 0 ? kCount : 1)
      for (int k = 0; k < kCount; ++k) body(cell, k, cell.number * kCount + k);
    });
  }

  /// Shows the listed planes to the whole team, as rows 0, 1, … of `neighbours`. Exchanges take the
  /// two halves of the shared memory in turn, so one barrier is enough for each.
  template <class Values, class... Numbers>
  DDF_DEVICE void exchange(Values& planes, Numbers... numbers) {
    half_ = kHalf - half_;
    for_own_cells([&](Cell cell) {
      int row = 0;
      (show(cell, row++, planes.of(cell)[numbers]), ...);
    });
    __syncthreads();
  }

  struct Neighbours {
    Real* own;

    DDF_DEVICE Real& operator()(int row, int shift) const {
      return own[row * kRow + shift * Shape::kColumns];
    }
  };
  DDF_DEVICE Neighbours neighbours(Cell cell) const {
    return {dynamic_shared<Real>() + half_ + (Shape::kHalo + cell.number) * Shape::kColumns +
            column()};
  }

  /// Leaves the sum of a plane over the ring in the first cell. Each round shortens it eightfold.
  template <class Values>
  DDF_DEVICE void sum(Values& planes, int plane) {
#pragma unroll
    for (int count = Shape::kCells; count > 1; count = (count + 7) / 8) {
      exchange(planes, plane);
      const int left = (count + 7) / 8;
      for_own_cells([&](Cell cell) {
        for (int shift = left; cell.number < left && cell.number + shift < count; shift += left)
          planes.of(cell)[plane] += neighbours(cell)(0, shift);
      });
    }
  }

  /// The next so many planes of the block's scratch memory, laid out as [plane][thread].
  template <class T>
  DDF_DEVICE T* take_scratch(int planes) {
    T* const taken = reinterpret_cast<T*>(scratch_) + threadIdx.x;
    scratch_ += Index{planes} * kThreads;
    return taken;
  }

 private:
  /// A row repeats the ring's ends on the far side, so a neighbour is always at the same offset,
  /// and a warp reads consecutive words.
  static constexpr int kRow = (Shape::kCells + 2 * Shape::kHalo) * Shape::kColumns;
  static constexpr int kHalf = Shape::kExchanged * kRow;

  // Neighbouring threads take neighbouring samples, so their accesses to a row coalesce.
  static DDF_DEVICE int column() { return static_cast<int>(threadIdx.x % Shape::kColumns); }
  static DDF_DEVICE int member() {
    return Shape::kMembers == 1 ? 0 : static_cast<int>(threadIdx.x / Shape::kColumns);
  }

  DDF_DEVICE void show(Cell cell, int row, Real value) const {
    const Neighbours around = neighbours(cell);
    around(row, 0) = value;
    if (cell.number < Shape::kHalo) around(row, Shape::kCells) = value;
    if (cell.number >= Shape::kCells - Shape::kHalo) around(row, -Shape::kCells) = value;
  }

  Index samples_, first_sample_;
  double* scratch_;
  int half_ = 0;
};

/// kCount numbers for each of a thread's cells: in registers, or for a large model in scratch.
template <class Shape, class T, int kCount>
class Planes {
 public:
  DDF_DEVICE explicit Planes(Team<Shape>& team) {
    if constexpr (kInScratch) scratch_ = team.template take_scratch<T>(kOwnCells * kCount);
  }

  DDF_DEVICE auto of(Cell cell) {
    if constexpr (kInScratch) {
      return Strided<T, kThreads>{scratch_ + Index{cell.own} * kCount * kThreads};
    } else {
      return Strided<T, 1>{held_[cell.own]};
    }
  }

 private:
  static constexpr bool kInScratch = Shape::kScratchPlanes > 0;
  static constexpr int kThreads = Team<Shape>::kThreads;
  static constexpr int kOwnCells = Team<Shape>::kOwnCells;

  T held_[kOwnCells][kInScratch || kCount == 0 ? 1 : kCount];
  T* scratch_ = nullptr;
};

/// A program's uniforms. A few are converted once and held in registers, and many are read at each
/// use, which a warp does as one broadcast.
template <class Shape, int kCount>
class UniformValues {
 public:
  using Real = typename Shape::Real;

  DDF_DEVICE void load(const double* values) {
    values_ = values;
#pragma unroll
    for (int k = 0; k < kHeld; ++k) held_[k] = static_cast<Real>(values[k]);
  }

  DDF_DEVICE Real operator[](int k) const {
    return kHeld > 0 ? held_[k] : static_cast<Real>(values_[k]);
  }

 private:
  static constexpr int kHeld = kCount <= 16 ? kCount : 0;

  const double* values_ = nullptr;
  Real held_[larger(kHeld, 1)] = {};
};

}  // namespace ddf::cuda
