// The list of all operations. backend/operations/ defines each.
#pragma once

#include <string_view>
#include <type_traits>
#include <variant>
#include <vector>

#include "backend/operations/chain_operations.hpp"
#include "backend/operations/ensemble_operations.hpp"
#include "backend/operations/gaussian_operations.hpp"
#include "backend/operations/guide_operations.hpp"
#include "backend/operations/hints.hpp"
#include "backend/operations/kalman_operations.hpp"
#include "backend/operations/layer_operations.hpp"
#include "backend/operations/mixture_operations.hpp"
#include "backend/operations/mlp_operations.hpp"
#include "backend/operations/model_operations.hpp"
#include "backend/operations/training_operations.hpp"
#include "backend/operations/transform_operations.hpp"

namespace ddf {

/// Everything that a back end computes. An operation is plain data, so a training step is a list
/// that can be recorded, and a back end that lacks one does not compile. Counts are at least one,
/// except MlpBatch::context_used and where an operation says so.
using Operation =
    std::variant<MlpForward, MlpBackward, MlpInputGradient, Propagate, SimulatePaths, RunProgram,
                 SampleGaussians, GaussianEnergy, DrawColumns, BsdeResidual, SplittingResidual,
                 AdamUpdate, NormalizeWeights, Moments, Covariance, AffineMap, Resample,
                 GatherColumns, KernelSum, Dense, DenseGradient, RmsNorm, RmsNormBackward, Gate,
                 GateBackward, LstmTokens, LstmCell, LstmCellBackward, DropObservations,
                 MixtureInputs, MixtureInputsBackward, MixtureLoss, MixtureUpdate, GatherRows,
                 Standardize, Confine, ProductSums, DrawRecords, ChainEnergy, ChainDraw,
                 ResampleGroups, TraceAncestors, MixtureDensity, FactorInnovations, KalmanGain,
                 LocalAnalysis, StretchMembers, ProposeNoise, SummarizeMembers, CorrectSummary,
                 CorrectSummaryBackward, AnalyseMembers, PlaceMembers, AnalysisLoss, CopyWords,
                 Fork, Join, Recurrence>;

using Operations = std::vector<Operation>;

template <class Op, class... Choices>
constexpr bool kIsOneOf = (std::is_same_v<Op, Choices> || ...);

/// An operation that copies floats, or writes zeros if the source is null.
inline CopyWords copy_floats(Index count, const float* source, float* destination) {
  return {count, reinterpret_cast<const std::uint32_t*>(source),
          reinterpret_cast<std::uint32_t*>(destination)};
}

inline bool is_hint(const Operation& operation) {
  return std::visit([]<class Op>(const Op&) { return std::is_constructible_v<Hint, Op>; },
                    operation);
}

/// Declares that the operations from `first` to the end of the list are a Recurrence.
inline void mark_recurrence(Operations& list, Index first, Index sequences) {
  list.insert(list.begin() + first, Recurrence{sequences, std::ssize(list) - first});
}

/// The name of the operation's type in snake case. The text ends in a null, and lasts for ever.
std::string_view name_of(const Operation& operation);

}  // namespace ddf
