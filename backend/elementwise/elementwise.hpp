// Operations that need no tiling, only a formula for each column, are written once for both back
// ends. A formula is `apply(op, row, lanes)` for each row of `extent_of(op)`, where `lanes` is a
// run of neighbouring columns: a SIMD block on the CPU, and one thread's column on a GPU. It offers
//
//   first, kCount        the columns
//   each(body)           calls body(l) for each lane l, in any order
//   floats, doubles      scratch of its own, as Local arrays
//   exp(x), log(x)       the back end's fastest, for |x| < 88 and for positive x
#pragma once

#include <variant>

#include "backend/operations/chain_operations.hpp"
#include "backend/operations/guide_operations.hpp"
#include "backend/operations/kalman_operations.hpp"
#include "backend/operations/mixture_operations.hpp"
#include "backend/operations/transform_operations.hpp"

namespace ddf {

using ElementwiseOperation =
    std::variant<RmsNorm, RmsNormBackward, Gate, GateBackward, LstmTokens, LstmCell,
                 LstmCellBackward, DropObservations, MixtureInputs, MixtureInputsBackward,
                 MixtureLoss, MixtureUpdate, GatherRows, Standardize, Confine, ProductSums,
                 DrawRecords, ChainEnergy, ChainDraw, TraceAncestors, MixtureDensity, KalmanGain,
                 LocalAnalysis, StretchMembers, ProposeNoise, SummarizeMembers, CorrectSummary,
                 CorrectSummaryBackward, AnalyseMembers, PlaceMembers, AnalysisLoss, CopyWords>;

namespace elementwise {

struct Extent {
  Index rows = 1;
  Index columns = 0;
  Index floats = 0;  ///< Scratch for each lane.
  Index doubles = 0;
};

/// An array for each lane: element e of lane l is local[e][l].
template <class T>
struct Local {
  T* values = nullptr;
  Index pitch = 0;

  DDF_HD T* operator[](Index element) const { return values + element * pitch; }
  DDF_HD Local from(Index element) const { return {(*this)[element], pitch}; }
};

constexpr float kHalfLogTwoPi = 0.918938533F;

/// Clamps a value to the bounds, but keeps a NaN.
DDF_HD float within(float value, float least, float most) {
  const float capped = value > most ? most : value;
  return capped < least ? least : capped;
}
DDF_HD float within(float value, float limit) { return within(value, -limit, limit); }

template <class Lanes>
DDF_HD float safe_exp(float value) {
  return Lanes::exp(within(value, 80));
}

/// Whether the value is not NaN. The comparison vectorises where a call to isnan may not.
DDF_HD bool is_present(float value) {
  return value == value;  // NOLINT(misc-redundant-expression)
}

}  // namespace elementwise
}  // namespace ddf
