// The host side of every operation, by the file that holds its kernels.
#pragma once

#include <functional>
#include <span>

#include "backend/elementwise/elementwise.hpp"
#include "backend/operation.hpp"
#include "cuda/launch/launcher.hpp"

namespace ddf::cuda {

// mlp/passes.cpp
void enqueue(Launcher& launcher, const MlpForward& op);
void enqueue(Launcher& launcher, const MlpBackward& op);
void enqueue(Launcher& launcher, const MlpInputGradient& op);
// paths/model_operations.cpp
void enqueue(Launcher& launcher, const Propagate& op);
void enqueue(Launcher& launcher, const SimulatePaths& op);
/// One launch, where the draw is of the paths' first points. A draw without a pool does nothing.
void enqueue(Launcher& launcher, const DrawColumns& starts, const SimulatePaths& op);
void enqueue(Launcher& launcher, const RunProgram& op);
// gaussians.cu
void enqueue(Launcher& launcher, const SampleGaussians& op);
void enqueue(Launcher& launcher, const GaussianEnergy& op);
// columns.cu
void enqueue(Launcher& launcher, const DrawColumns& op);
void enqueue(Launcher& launcher, const GatherColumns& op);
// residuals.cu
void enqueue(Launcher& launcher, const BsdeResidual& op);
void enqueue(Launcher& launcher, const SplittingResidual& op);
// adam.cu
void enqueue(Launcher& launcher, const AdamUpdate& op);
// statistics.cu
void enqueue(Launcher& launcher, const NormalizeWeights& op);
void enqueue(Launcher& launcher, const Moments& op);
// linear.cu
void enqueue(Launcher& launcher, const Covariance& op);
void enqueue(Launcher& launcher, const AffineMap& op);
// resample.cu
void enqueue(Launcher& launcher, const Resample& op);
// resample_groups.cu
void enqueue(Launcher& launcher, const ResampleGroups& op);
// innovations.cu
void enqueue(Launcher& launcher, const FactorInnovations& op);
// kernel_sum.cu
void enqueue(Launcher& launcher, const KernelSum& op);
// dense.cu
void enqueue(Launcher& launcher, const Dense& op);
void enqueue(Launcher& launcher, const DenseGradient& op);
// elementwise.cu
void enqueue(Launcher& launcher, const ElementwiseOperation& operation);

/// Hints compute nothing, and only the recording of a graph heeds them.
inline void enqueue(Launcher& /*launcher*/, const Hint& /*hint*/) {}

inline void enqueue_any(Launcher launcher, const Operation& operation) {
  std::visit([&](const auto& op) { enqueue(launcher, op); }, operation);
}

/// Work that a recording enqueues twice: in its dry run and in its capture.
using Enqueue = std::function<void(Launcher& launcher)>;

// recurrence.cu
/// One launch for all the operations that the hint marks. Empty if they are better off apart.
Enqueue fuse_recurrence(Backend& memory, const Recurrence& hint, std::span<const Operation> marked);

}  // namespace ddf::cuda
