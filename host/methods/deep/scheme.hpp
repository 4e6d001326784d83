// How a mini-batch becomes a loss and a gradient: the one part in which deep splitting and the deep
// BSDE method differ.
#pragma once

#include <memory>

#include "host/methods/deep/energy.hpp"
#include "host/methods/deep/path_steps.hpp"
#include "host/simulation/climatology.hpp"
#include "host/training/plan.hpp"

namespace ddf {

/// The known density that a fit carries forward in time.
struct Target {
  BoundNetworks network;                ///< With null parameters it is the prior.
  const float* observations = nullptr;  ///< Of a likelihood to multiply by, or null.
  const float* log_normalizers = nullptr;
};

/// Where the pieces of a step are in the back end's memory.
struct StepArguments {
  FitId id;
  Draws path_noise;
  Target target;
  BoundNetworks fitted;  ///< Its parameters are the first of all those being trained.
  float* gradient = nullptr;
  float* squared_residuals = nullptr;
};

class Scheme {
 public:
  Scheme(const Scheme&) = delete;
  Scheme& operator=(const Scheme&) = delete;
  virtual ~Scheme() = default;

  /// The substep of the interval at which a fit's paths start.
  virtual int start_substep(FitId id) const = 0;
  Batch batch() const;
  /// Where the step must put the paths' first points [d][batch] before these operations. It may do
  /// so in an open strand.
  float* starts() { return points_.data(); }
  /// The operations stay valid until the next call.
  virtual void add_loss_and_gradient(Operations& list, const StepArguments& step) = 0;

 protected:
  Scheme(Backend& backend, const Config& config, PathKind kind, int substeps);

  const Config& config() const { return config_; }
  /// [d][batch], and the later points after it.
  const float* point(int substep) const;
  const float* target_gradient() { return target_.gradient(); }

  /// Simulates the paths, and evaluates the target and φ at the ends that the kind of path asks.
  /// Those two are strands that the caller must join.
  Regression add_forward(Operations& list, const StepArguments& step);
  void add_backward(Operations& list, const StepArguments& step);

 private:
  void add_target(Operations& list, const StepArguments& step, const float* points);

  const Config& config_;
  PathKind kind_;
  int substeps_;
  Buffer<float> points_, slope_, diffusion_, potential_, fitted_gradient_;
  PathSteps path_steps_;
  Energy target_;
  NetworkPass fitted_;
};

/// The arguments must outlive it.
std::unique_ptr<Scheme> make_scheme(Backend& backend, const Config& config,
                                    const Climatology& climatology);

}  // namespace ddf
