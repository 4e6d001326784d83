// The observation function and its adjoint, with a thread for each component of each sample.
#include "cuda/paths/observe.cuh"
#include "cuda/runtime/operations.hpp"
#include "cuda/runtime/tasks.cuh"

namespace ddf::cuda {

template <class Model>
static __global__ void observe_backward_kernel(const __grid_constant__ Model model,
                                               const ObserveBackward op) {
  for_each_row(model.states(), op.samples, [&](Index row, Index sample) {
    const Column<float> x{op.states + sample, op.samples};
    const Column<float> outer{op.observed_gradient + sample, op.samples};
    float sum = 0;
    for (int j = 0; j < model.observed(); ++j) {
      sum += observation_derivative(model, x, j, static_cast<int>(row)) * outer[j];
    }
    op.state_gradient[row * op.samples + sample] += sum;
  });
}

void enqueue(Launcher& launcher, const Observe& op) {
  if (formulas_of(op.dynamics) != nullptr) enqueue(launcher, as_program(op));
  visit_compiled(op.dynamics, [&]<class Model>(const Model& model) {
    launch_task(launcher, column_grid(op.samples, model.observed()), Observation<Model>{model, op});
  });
}

void enqueue(Launcher& launcher, const ObserveBackward& op) {
  if (formulas_of(op.dynamics) != nullptr) enqueue(launcher, as_program(op));
  visit_compiled(op.dynamics, [&]<class Model>(const Model& model) {
    launcher.launch(observe_backward_kernel<Model>, column_grid(op.samples, model.states()), model,
                    op);
  });
}

}  // namespace ddf::cuda
