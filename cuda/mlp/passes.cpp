#include "cuda/mlp/passes.hpp"

#include "cuda/launch/operations.hpp"

namespace ddf::cuda {
namespace {

template <class Op>
void enqueue_pass(Launcher& launcher, const Op& op) {
  if (fused::fits(op.mlp.shape, launcher.queue().gpu())) {
    fused::enqueue(launcher, op);
  } else {
    wide::enqueue(launcher, op);
  }
}

}  // namespace

void enqueue(Launcher& launcher, const MlpForward& op) { enqueue_pass(launcher, op); }
void enqueue(Launcher& launcher, const MlpBackward& op) { enqueue_pass(launcher, op); }
void enqueue(Launcher& launcher, const MlpInputGradient& op) { enqueue_pass(launcher, op); }

}  // namespace ddf::cuda
