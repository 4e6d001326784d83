#pragma once

#include <functional>
#include <string>
#include <vector>
#include "host/jobs/evaluate.hpp"
#include "host/jobs/train.hpp"

namespace ddf {

/// Trains a method, unless it is classical, and evaluates it beside the problem's baselines.
struct RunJob {
  /// With the settings of the method's variant, and without. Those reach neither the baselines nor
  /// the truth.
  Config own, common;
  std::string label;
  /// Gets the method's model. It is called once all that can be refused has been.
  std::function<TrainedModel(const Config& config)> train;
  /// Called at that moment too, whatever the method.
  std::function<void()> prepare;
};

Evaluation run(const Device& device, const RunJob& job, const Listeners& listeners);

/// Throws an Error with the failure of the first of these methods that has no figures.
void require_figures(const Evaluation& evaluation, const std::vector<std::string>& labels);

}  // namespace ddf
