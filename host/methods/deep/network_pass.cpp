#include "host/methods/deep/network_pass.hpp"

#include <algorithm>
#include <utility>

namespace ddf {

NetworkPass::NetworkPass(Backend& backend, Architecture architecture, Use use)
    : architecture_(std::move(architecture)),
      use_(use),
      output_(backend, 0),
      activations_(backend, 0) {
  if (!architecture_.lstm.empty()) lstm_.emplace(backend, architecture_.lstm);
}

void NetworkPass::encode(Operations& list, History history) {
  history.count = std::min(history.count, architecture_.history);
  if (lstm_) {
    mlp_.context_used = mlp_.shape.context;
    mlp_.context = lstm_->forward(list, mlp_.parameters, history);
    mlp_.context_scaling = lstm_->unit_scaling();
  } else {
    mlp_.context_used = history.count * history.observed;
    mlp_.context = history.values;
    mlp_.context_scaling = history.scaling;
  }
}

void NetworkPass::forward(Operations& list, const BoundNetworks& networks, Batch batch,
                          const float* points) {
  mlp_ = {.shape = architecture_.shape,
          .networks = architecture_.networks,
          .parameters = networks.parameters,
          .batch = batch,
          .points = points,
          .point_scaling = networks.point_scaling};
  encode(list, networks.history);
  const bool keep = use_ == Use::kWithGradients;
  output_.reserve(batch.samples() * mlp_.networks * mlp_.shape.outputs);
  if (keep) activations_.reserve(mlp_.activation_count());
  list.emplace_back(MlpForward{mlp_, output_.data(), keep ? activations_.data() : nullptr});
}

void NetworkPass::backward(Operations& list, const float* output_gradient,
                           float* parameter_gradient) {
  list.emplace_back(MlpBackward{mlp_, activations_.data(), output_gradient, parameter_gradient,
                                lstm_ ? lstm_->summary_gradient() : nullptr});
  if (lstm_) lstm_->backward(list, parameter_gradient);
}

void NetworkPass::input_gradient(Operations& list, const float* output_gradient,
                                 float* point_gradient) const {
  list.emplace_back(MlpInputGradient{mlp_, activations_.data(), output_gradient, point_gradient});
}

}  // namespace ddf
