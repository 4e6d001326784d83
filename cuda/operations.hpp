// The host side of every operation, by the file that holds its kernels.
#pragma once

#include "backend/elementwise/elementwise.hpp"
#include "backend/operation.hpp"
#include "cuda/launcher.hpp"

namespace ddf::cuda {

// mlp/passes.cpp
void enqueue(Launcher& launcher, const MlpForward& op);
void enqueue(Launcher& launcher, const MlpBackward& op);
void enqueue(Launcher& launcher, const MlpInputGradient& op);
// paths.cu
void enqueue(Launcher& launcher, const Propagate& op);
void enqueue(Launcher& launcher, const SimulatePaths& op);
// observe.cu
void enqueue(Launcher& launcher, const Observe& op);
void enqueue(Launcher& launcher, const ObserveBackward& op);
// interpreter.cu
void enqueue(Launcher& launcher, const RunProgram& op);
void interpret(Launcher& launcher, const Propagate& op);
void interpret(Launcher& launcher, const SimulatePaths& op);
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
// kernel_sum.cu
void enqueue(Launcher& launcher, const KernelSum& op);
// dense.cu
void enqueue(Launcher& launcher, const Dense& op);
void enqueue(Launcher& launcher, const DenseGradient& op);
// elementwise.cu
void enqueue(Launcher& launcher, const ElementwiseOperation& operation);

}  // namespace ddf::cuda
