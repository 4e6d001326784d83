// Mini-batches, losses with their adjoints, and the optimiser.
#pragma once

#include "backend/operations/arguments.hpp"
#include "backend/operations/model_operations.hpp"

namespace ddf {

/// Column j of the result is column to_index(first word of sample j's draw 0) of the pool.
struct DrawColumns {
  int rows = 0;
  Index pool_size = 0;
  const float* pool = nullptr;  ///< [rows][pool_size]
  Index count = 0;
  Draws draws;
  float* drawn = nullptr;  ///< [rows][count]
};

/// What both losses take and give. The loss is the mean of the squared residuals.
struct Regression {
  Scale scale = Scale::kLog;
  Batch batch;
  int states = 1;
  float step = 0;
  PathTerms terms;                   ///< These arrays are only read.
  const float* fitted = nullptr;     ///< [samples], the energy from the network being fitted
  const float* target = nullptr;     ///< [samples], the energy of the known density
  bool centred = false;              ///< Subtract each group's mean residual.
  float* fitted_gradient = nullptr;  ///< [samples], the loss's derivative in `fitted`
  /// [samples]. Squared residuals are added here and the host sums them now and then, which
  /// spares every step a reduction.
  float* squared_residuals = nullptr;
};

/// Runs Y along each path by BsdeStep, and its adjoint back. On auxiliary paths Y starts at
/// `fitted` and the residual is Y − target; on signal paths it starts at `target` and the residual
/// is fitted − Y. Energies enter through on_scale.
struct BsdeResidual {
  Regression regression;
  PathKind kind = PathKind::kAuxiliary;
  int substeps = 1;
  const float* controls = nullptr;       ///< [substeps][d][samples], the gradient networks' outputs
  const float* control_scale = nullptr;  ///< [substeps][d]; w = control · scale
  float* control_gradient = nullptr;     ///< [substeps][d][samples]
};

/// The residual on_scale(fitted) − splitting_label over one step of splitting paths.
struct SplittingResidual {
  Regression regression;
  const float* target_gradient = nullptr;  ///< [d][samples], of the target's energy
};

/// Applies AdamRule to every parameter, then advances the clock by one step.
struct AdamUpdate {
  AdamSettings settings;
  Index count = 0;
  const float* gradient = nullptr;
  float* parameters = nullptr;
  float* first_moments = nullptr;
  float* second_moments = nullptr;
  TrainingClock* clock = nullptr;
};

}  // namespace ddf
