// The losses of the deep filters, each with its adjoint. A piece is a run of whole groups.
#include <algorithm>
#include <numeric>

#include "cpu/runtime/kernels.hpp"

#define HWY_TARGET_INCLUDE "cpu/mlp/residual.cpp"
#include "cpu/runtime/simd.hpp"

HWY_BEFORE_NAMESPACE();
namespace ddf::cpu::HWY_NAMESPACE {
namespace {

template <class T>
Rows<T> rows_of(T* array, const Regression& fit, Range piece) {
  return {array + piece.first, fit.batch.samples()};
}

/// Adds up the squared residuals, and replaces each with the loss's derivative in it.
void differentiate_loss(const Regression& fit, Range piece, float* residuals) {
  const Index size = fit.batch.group_size;
  for (float* group = residuals; fit.centred && group < residuals + piece.size; group += size) {
    const auto mean = static_cast<float>(std::accumulate(group, group + size, 0.0) / size);
    for (Index s = 0; s < size; ++s) group[s] -= mean;
  }
  const float factor = 2.F / static_cast<float>(fit.batch.samples());
  for (Index s = 0; s < piece.size; ++s) {
    fit.squared_residuals[piece.first + s] += residuals[s] * residuals[s];
    residuals[s] *= factor;
  }
}

void write_fitted_gradient(const Regression& fit, Range piece, const float* outer) {
  for (Index s = piece.first; s < piece.end(); ++s) {
    fit.fitted_gradient[s] = outer[s - piece.first] * on_scale_derivative(fit.scale, fit.fitted[s]);
  }
}

/// The rows of w = value · scale, for all steps.
struct Controls {
  const float* values;
  const float* scales;  ///< Null for ones.

  float scale(Index row) const { return scales == nullptr ? 1 : scales[row]; }
};

/// Writes (a w)ᵢ, where `row` is that of component i in its step.
void find_pull(const Regression& fit, Range piece, Index row, Controls controls, float* pull) {
  const auto diffusion = rows_of(fit.terms.diffusion, fit, piece);
  const auto w = rows_of(controls.values, fit, piece);
  if (!fit.terms.coupled) {
    const float* sigma = diffusion[row];
    const float* own = w[row];
    const float scale = controls.scale(row);
    DDF_LANES
    for (Index s = 0; s < piece.size; ++s) pull[s] = sigma[s] * sigma[s] * (own[s] * scale);
    return;
  }
  std::fill_n(pull, piece.size, 0.F);
  const Index first = row - row % fit.states;
  for (Index j = 0; j < fit.states; ++j) {
    const float* a = diffusion[row * fit.states + j];
    const float* other = w[first + j];
    const float scale = controls.scale(first + j);
    DDF_LANES
    for (Index s = 0; s < piece.size; ++s) pull[s] += a[s] * (other[s] * scale);
  }
}

/// Adds one component's gains to y. `pull` is room for a row.
void add_gains(const Regression& fit, BsdeStep step, Range piece, Index row, Controls controls,
               float* pull, float* y) {
  find_pull(fit, piece, row, controls, pull);
  const float* slope = rows_of(fit.terms.slope, fit, piece)[row];
  const float* w = rows_of(controls.values, fit, piece)[row];
  const float scale = controls.scale(row);
  DDF_LANES
  for (Index s = 0; s < piece.size; ++s) y[s] += step.gain(w[s] * scale, slope[s], pull[s]);
}

void run_forward(const BsdeResidual& op, BsdeStep step, Range piece, float* pull, float* y) {
  const Regression& fit = op.regression;
  for (Index n = 0; n < op.substeps; ++n) {
    const float* c = rows_of(fit.terms.potential, fit, piece)[n];
    for (Index s = 0; s < piece.size; ++s) y[s] = y[s] * step.growth(c[s]) + step.shift(c[s]);
    for (Index row = n * fit.states; row < (n + 1) * fit.states; ++row) {
      add_gains(fit, step, piece, row, {op.controls, op.control_scale}, pull, y);
    }
  }
}

/// Takes the loss's derivative in the last Y to that in the first.
void run_backward(const BsdeResidual& op, BsdeStep step, Range piece, float* pull, float* adjoint) {
  const Regression& fit = op.regression;
  for (Index n = op.substeps - 1; n >= 0; --n) {
    for (Index row = n * fit.states; row < (n + 1) * fit.states; ++row) {
      find_pull(fit, piece, row, {op.controls, op.control_scale}, pull);
      const float* slope = rows_of(fit.terms.slope, fit, piece)[row];
      float* gradient = rows_of(op.control_gradient, fit, piece)[row];
      const float scale = op.control_scale[row];
      DDF_LANES
      for (Index s = 0; s < piece.size; ++s) {
        gradient[s] = adjoint[s] * scale * step.gain_derivative(slope[s], pull[s]);
      }
    }
    const float* c = rows_of(fit.terms.potential, fit, piece)[n];
    for (Index s = 0; s < piece.size; ++s) adjoint[s] *= step.growth(c[s]);
  }
}

void bsde_piece(const BsdeResidual& op, Range piece, Scratch& scratch) {
  const Regression& fit = op.regression;
  const BsdeStep step(fit.scale, op.kind, fit.step);
  const bool signal = op.kind == PathKind::kSignal;
  const float* start = (signal ? fit.target : fit.fitted) + piece.first;
  const float* end = (signal ? fit.fitted : fit.target) + piece.first;
  float* y = scratch.take(piece.size);
  float* pull = scratch.take(piece.size);
  for (Index s = 0; s < piece.size; ++s) y[s] = on_scale(fit.scale, start[s]);
  run_forward(op, step, piece, pull, y);
  // Y − end on both kinds of path: the loss does not see a residual's sign.
  for (Index s = 0; s < piece.size; ++s) y[s] -= on_scale(fit.scale, end[s]);
  differentiate_loss(fit, piece, y);
  if (signal) {
    float* opposite = scratch.take(piece.size);
    for (Index s = 0; s < piece.size; ++s) opposite[s] = -y[s];
    write_fitted_gradient(fit, piece, opposite);
  }
  run_backward(op, step, piece, pull, y);
  if (!signal) write_fitted_gradient(fit, piece, y);
}

void splitting_piece(const SplittingResidual& op, Range piece, Scratch& scratch) {
  const Regression& fit = op.regression;
  const BsdeStep step(fit.scale, PathKind::kSplitting, fit.step);
  float* gains = scratch.take_zeroed(piece.size);
  float* pull = scratch.take(piece.size);
  for (Index i = 0; i < fit.states; ++i) {
    add_gains(fit, step, piece, i, {op.target_gradient, nullptr}, pull, gains);
  }
  float* residuals = scratch.take(piece.size);
  for (Index s = 0; s < piece.size; ++s) {
    const Index at = piece.first + s;
    residuals[s] =
        on_scale(fit.scale, fit.fitted[at]) -
        splitting_label(fit.scale, fit.step, fit.target[at], gains[s], fit.terms.potential[at]);
  }
  differentiate_loss(fit, piece, residuals);
  write_fitted_gradient(fit, piece, residuals);
}

template <class Op, void (*kRun)(const Op&, Range, Scratch&)>
void by_pieces(const Op& op, Workers& workers) {
  const Batch& batch = op.regression.batch;
  workers.for_ranges(batch.samples(), round_up(128, batch.group_size),
                     [&](Range piece, Scratch& scratch) { kRun(op, piece, scratch); });
}

void bsde_residual(const BsdeResidual& op, Workers& workers) {
  by_pieces<BsdeResidual, bsde_piece>(op, workers);
}
void splitting_residual(const SplittingResidual& op, Workers& workers) {
  by_pieces<SplittingResidual, splitting_piece>(op, workers);
}

}  // namespace
}  // namespace ddf::cpu::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
DDF_EXECUTE_BY(BsdeResidual, bsde_residual)
DDF_EXECUTE_BY(SplittingResidual, splitting_residual)
#endif
