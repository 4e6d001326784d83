// The free form's networks: their shapes, and the operations that run them on a back end.
#pragma once

#include <optional>
#include <vector>

#include "host/methods/deep/free/lstm.hpp"
#include "host/methods/deep/free/settings.hpp"
#include "host/methods/deep/shared/sensor_energy.hpp"

namespace ddf {

/// Networks of one shape that run as one operation, and the LSTM that they share.
struct Architecture {
  MlpShape shape;
  int networks = 1;
  int history = 0;              ///< How many of the latest observations they read at most.
  std::vector<LstmLayer> lstm;  ///< Empty where they read the padded observations themselves.
  ParameterLayout layout;
};

/// The network φ of one interval, which gives the energy of the prediction.
Architecture value_architecture(const Config& config);
/// The N networks of a BSDE filter that give the gradient along a path.
Architecture gradient_architecture(const Config& config);

/// The parameters of networks, with the observations that they are conditioned on.
struct BoundNetworks {
  const float* parameters = nullptr;
  Standardization point_scaling;  ///< [networks][d]
  History history;
};

/// The buffers of networks at work, and the operations that fill them. A later call to `forward`
/// with a larger batch or a longer history invalidates the operations of an earlier one.
class NetworkPass {
 public:
  NetworkPass(Backend& backend, Architecture architecture, Passes passes);

  /// Evaluates the networks at points [networks][d][samples].
  void forward(Operations& list, const BoundNetworks& networks, Batch batch, const float* points);
  /// After `forward`, these give the gradient in the parameters and in the points.
  void backward(Operations& list, const float* output_gradient, float* parameter_gradient);
  void input_gradient(Operations& list, const float* output_gradient, float* point_gradient) const;

  /// [networks][outputs][samples]
  Buffer<float>& output() { return output_; }

 private:
  void encode(Operations& list, History history);

  Architecture architecture_;
  Passes passes_;
  MlpBatch mlp_;
  std::optional<LstmPass> lstm_;
  Buffer<float> output_, activations_;
};

/// The energy −log p of a known density at points [d][samples], and perhaps its gradient. A list
/// starts with the prior or a prediction, and a likelihood may follow.
class Energy {
 public:
  /// The arguments must outlive it.
  Energy(Backend& backend, const Config& config, Passes passes)
      : backend_(backend), config_(config), passes_(passes) {}

  void prior(Operations& list, Batch batch, const float* points) {
    list.emplace_back(energy_of(prior_, start(batch, points)));
  }
  void prediction(Operations& list, const BoundNetworks& network, Batch batch, const float* points);
  /// See SensorEnergy::add.
  void likelihood(Operations& list, int k, const float* observations, const float* offsets) {
    sensors_.add(list, k, arrays_, observations, offsets);
  }

  /// [samples]
  Buffer<float>& values() { return network_.output(); }
  /// [d][samples], or null without backward passes.
  const float* gradient() const { return arrays_.gradient; }

 private:
  const EnergyArrays& start(Batch batch, const float* points);

  Backend& backend_;
  const Config& config_;
  Passes passes_;
  NetworkPass network_{backend_, value_architecture(config_), passes_};
  GaussianSet prior_{backend_, config_.problem.prior};
  SensorEnergy sensors_{backend_, config_.problem};
  Buffer<float> ones_{backend_, 0}, gradient_{backend_, 0};
  EnergyArrays arrays_;
};

}  // namespace ddf
