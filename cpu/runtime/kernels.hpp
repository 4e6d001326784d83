// The CPU's version of each operation, except those that run a model (cpu/model/model_codes.hpp).
//
// Most are compiled once for each SIMD target; see simd.hpp. Matrix products use Highway's vectors.
// Loops over the formulas shared with CUDA are plain scalar code, which the compiler vectorises.
#pragma once

#include "backend/elementwise/elementwise.hpp"
#include "backend/operation.hpp"
#include "cpu/runtime/workers.hpp"

namespace ddf::cpu {

void execute(const MlpForward& op, Workers& workers);
void execute(const MlpBackward& op, Workers& workers);
void execute(const MlpInputGradient& op, Workers& workers);
void execute(const SampleGaussians& op, Workers& workers);
void execute(const GaussianEnergy& op, Workers& workers);
void execute(const DrawColumns& op, Workers& workers);
void execute(const BsdeResidual& op, Workers& workers);
void execute(const SplittingResidual& op, Workers& workers);
void execute(const AdamUpdate& op, Workers& workers);
void execute(const NormalizeWeights& op, Workers& workers);
void execute(const Moments& op, Workers& workers);
void execute(const Covariance& op, Workers& workers);
void execute(const AffineMap& op, Workers& workers);
void execute(const Resample& op, Workers& workers);
void execute(const ResampleGroups& op, Workers& workers);
void execute(const GatherColumns& op, Workers& workers);
void execute(const KernelSum& op, Workers& workers);
void execute(const Dense& op, Workers& workers);
void execute(const DenseGradient& op, Workers& workers);
void execute(const FactorInnovations& op, Workers& workers);
void execute(const ElementwiseOperation& operation, Workers& workers);
inline void execute(const Hint& /*hint*/, Workers& /*workers*/) {}

}  // namespace ddf::cpu
