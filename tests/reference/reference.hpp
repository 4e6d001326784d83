// The reference's operations, and the unrounded values that finite differences need.
#pragma once

#include <vector>

#include "backend/operation.hpp"

namespace ddf::reference {

using Vector = std::vector<double>;

/// Column `sample` of an array of shape [rows][samples].
inline Vector column(const float* array, Index rows, Index samples, Index sample) {
  Vector values(rows);
  for (Index r = 0; r < rows; ++r) values[r] = array[r * samples + sample];
  return values;
}

inline void set_column(float* array, Index samples, Index sample, const Vector& values) {
  for (Index r = 0; r < std::ssize(values); ++r) {
    array[r * samples + sample] = static_cast<float>(values[r]);
  }
}

Stream stream_of(const Draws& draws);
/// Number `which` of a draw's four, by Box and Muller's formula and the C library.
double normal(const Stream& stream, Index sample, Index draw, int which);

Vector network_output(const MlpBatch& mlp, Index network, Index sample);
/// −log density.
double gaussian_energy(const GaussianEnergy& op, Index sample);
double loss(const BsdeResidual& op);
double loss(const SplittingResidual& op);

void execute(const MlpForward& op);
void execute(const MlpBackward& op);
void execute(const MlpInputGradient& op);
void execute(const Propagate& op);
void execute(const SimulatePaths& op);
void execute(const RunProgram& op);
void execute(const SampleGaussians& op);
void execute(const GaussianEnergy& op);
void execute(const DrawColumns& op);
void execute(const BsdeResidual& op);
void execute(const SplittingResidual& op);
void execute(const AdamUpdate& op);
void execute(const NormalizeWeights& op);
void execute(const Moments& op);
void execute(const Covariance& op);
void execute(const AffineMap& op);
void execute(const Resample& op);
void execute(const GatherColumns& op);
void execute(const KernelSum& op);
void execute(const Dense& op);
void execute(const DenseGradient& op);
void execute(const RmsNorm& op);
void execute(const RmsNormBackward& op);
void execute(const Gate& op);
void execute(const GateBackward& op);
void execute(const LstmTokens& op);
void execute(const LstmCell& op);
void execute(const LstmCellBackward& op);
void execute(const DropObservations& op);
void execute(const MixtureInputs& op);
void execute(const MixtureInputsBackward& op);
void execute(const MixtureLoss& op);
void execute(const MixtureUpdate& op);
void execute(const GatherRows& op);
void execute(const Standardize& op);
void execute(const Confine& op);
void execute(const ProductSums& op);
void execute(const DrawRecords& op);
void execute(const ChainEnergy& op);
void execute(const ChainDraw& op);
void execute(const ResampleGroups& op);
void execute(const TraceAncestors& op);
void execute(const MixtureDensity& op);
void execute(const FactorInnovations& op);
void execute(const KalmanGain& op);
void execute(const LocalAnalysis& op);
void execute(const StretchMembers& op);
void execute(const ProposeNoise& op);
void execute(const SummarizeMembers& op);
void execute(const CorrectSummary& op);
void execute(const CorrectSummaryBackward& op);
void execute(const AnalyseMembers& op);
void execute(const PlaceMembers& op);
void execute(const AnalysisLoss& op);
void execute(const CopyWords& op);
inline void execute(const Hint& /*hint*/) {}

}  // namespace ddf::reference
