#include "host/methods/deep/free/network.hpp"

#include <fmt/core.h>

#include <algorithm>

#include "core/base/error.hpp"

namespace ddf {
namespace {

struct GroupSizes {
  int networks, width, memory, outputs;
};

Architecture architecture_of(const Config& config, GroupSizes sizes) {
  const Problem& problem = config.problem;
  const auto& network = config.own<FreeSettings>();
  const int earlier = problem.time.count - 1;
  const int history = network.history == 0 ? earlier : std::min(network.history, earlier);
  constexpr Index kMostInputs = 1 << 20;
  if (Index{history} * problem.observed() > kMostInputs) {
    throw InputError(
        fmt::format("a network would have over {} inputs; set network.history", kMostInputs));
  }
  MlpShape shape{problem.states(), history * problem.observed(), sizes.width, network.depth,
                 sizes.outputs};
  if (!network.lstm) {
    return {shape, sizes.networks, history, {}, mlp_layout(shape, sizes.networks)};
  }
  shape.context = 2 * sizes.memory;
  shape.context_layer = 1;
  ++shape.depth;
  ParameterLayout layout = mlp_layout(shape, sizes.networks);
  std::vector<LstmLayer> lstm = add_lstm(layout, problem.observed(), sizes.memory, network.layers);
  layout.count = round_up(layout.count, MlpShape::kUnit);  // aligns the networks that follow
  return {shape, sizes.networks, history, std::move(lstm), std::move(layout)};
}

}  // namespace

Architecture value_architecture(const Config& config) {
  const auto& network = config.own<FreeSettings>();
  return architecture_of(config, {1, network.width, network.memory, 1});
}

Architecture gradient_architecture(const Config& config) {
  const auto& network = config.own<FreeSettings>();
  return architecture_of(config, {config.settings.train.substeps, network.gradient_width,
                                  network.gradient_memory, config.problem.states()});
}

std::vector<ParameterLayout> free_layouts(const Config& config) {
  if (config.own<FreeSettings>().splitting) return {value_architecture(config).layout};
  return {value_architecture(config).layout, gradient_architecture(config).layout};
}

NetworkPass::NetworkPass(Backend& backend, Architecture architecture, Passes passes)
    : architecture_(std::move(architecture)),
      passes_(passes),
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
  const bool keep = passes_ == Passes::kBoth;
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

const EnergyArrays& Energy::start(Batch batch, const float* points) {
  const Index samples = batch.samples();
  values().reserve(samples);
  const bool with_gradient = passes_ == Passes::kBoth;
  if (with_gradient && samples > ones_.size()) {
    gradient_.reserve(config_.problem.states() * samples);
    ones_ = {backend_, std::vector<float>(samples, 1)};
  }
  return arrays_ = {batch, points, values().data(), with_gradient ? gradient_.data() : nullptr};
}

void Energy::prediction(Operations& list, const BoundNetworks& network, Batch batch,
                        const float* points) {
  start(batch, points);
  network_.forward(list, network, batch, points);
  if (arrays_.gradient != nullptr) network_.input_gradient(list, ones_.data(), arrays_.gradient);
}

}  // namespace ddf
