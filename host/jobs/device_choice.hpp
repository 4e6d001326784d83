// Chooses the device for each kind of job under `--device auto`, by timing a small part of the job
// (a rehearsal) on the CPU and on the GPU. A device that the user named is returned as it is.
#pragma once

#include <functional>
#include <span>

#include "backend/device.hpp"
#include "core/sequence.hpp"
#include "host/execution/listeners.hpp"
#include "host/methods/estimator.hpp"
#include "host/training/checkpoint.hpp"

namespace ddf {

/// Runs a job on the beginnings of some of its sequences, and drops the result.
using JobOnSequences =
    std::function<void(const Device&, std::span<const Sequence>, const Listeners&)>;

Device device_for_sequences(const Device& device, const Estimator& estimator,
                            std::span<const Sequence> sequences, const Listeners& listeners,
                            const JobOnSequences& job);

/// Chooses for parameter estimation, which evaluates the likelihood many times. A GPU that it
/// returns reuses its back ends between evaluations, since they are costly to make.
Device device_for_fit(const Device& device, const Estimator& estimator,
                      std::span<const Sequence> sequences, const Listeners& listeners);

/// Chooses for the training steps that remain after the checkpoint `start`.
Device device_for_training(const Device& device, const Checkpoint& start,
                           const Listeners& listeners);

Device device_for_evaluation(const Device& device, const Config& config,
                             const std::vector<Estimator>& estimators, const Listeners& listeners);

}  // namespace ddf
