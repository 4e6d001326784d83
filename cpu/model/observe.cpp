// The observation function and its adjoint. Memory limits both, so the baseline target serves.
#include "cpu/kernels.hpp"

namespace ddf::cpu {
namespace {

constexpr Index kPiece = 1024;

template <class Model>
void observe(const Model& model, const Observe& op, Range range) {
  const Index end = range.end();
  for (int j = 0; j < model.observed(); ++j) {
    float* observed = op.observed + j * op.samples;
    DDF_LANES
    for (Index s = range.first; s < end; ++s) {
      observed[s] = model.observe(Column<float>{op.states + s, op.samples}, j);
    }
  }
}

template <class Model>
void pull_back(const Model& model, const ObserveBackward& op, Range range) {
  const Index end = range.end();
  for (int i = 0; i < model.states(); ++i) {
    float* sum = op.state_gradient + i * op.samples;
    for (int j = 0; j < model.observed(); ++j) {
      const float* outer = op.observed_gradient + j * op.samples;
      DDF_LANES
      for (Index s = range.first; s < end; ++s) {
        const Column<float> x{op.states + s, op.samples};
        sum[s] += observation_derivative(model, x, j, i) * outer[s];
      }
    }
  }
}

}  // namespace

void execute(const Observe& op, Workers& workers) {
  if (formulas_of(op.dynamics) != nullptr) {
    execute(as_program(op), workers);
    return;
  }
  workers.for_ranges(op.samples, kPiece, [&](Range range, Scratch& /*scratch*/) {
    visit_compiled(op.dynamics, [&](const auto& model) { observe(model, op, range); });
  });
}

void execute(const ObserveBackward& op, Workers& workers) {
  if (formulas_of(op.dynamics) != nullptr) {
    execute(as_program(op), workers);
    return;
  }
  workers.for_ranges(op.samples, kPiece, [&](Range range, Scratch& /*scratch*/) {
    visit_compiled(op.dynamics, [&](const auto& model) { pull_back(model, op, range); });
  });
}

}  // namespace ddf::cpu
