#pragma once

#include <span>

#include "backend/buffer.hpp"
#include "models/problem.hpp"

namespace ddf {

/// Runs a model's operations, and throws a DomainError that names the formula and the time if a
/// sample leaves a formula's domain. The kernels only produce a NaN, so the host follows that
/// sample again to find its cause. For a model that has a value everywhere this costs nothing.
class DomainGuard {
 public:
  DomainGuard(Backend& backend, const Problem& problem)
      : backend_(backend), problem_(problem), starts_(backend, 0) {}

  /// `time` is that of the states before the operation. Draws must not follow a clock.
  void run(const Propagate& op, double time);
  void run(const Observe& op, double time);
  /// Takes draw_observations, or likelihood_energy for one group.
  void run(const RunProgram& op, double time);

 private:
  /// The first few samples with a NaN among `rows` [count][samples], or an infinity if that counts.
  std::vector<Index> failures(const float* rows, Index count, Index samples, bool infinity = true);
  std::vector<double> column(const float* rows, Index count, Index samples, Index sample);
  void retrace(const Propagate& op, Index sample, double time);

  Backend& backend_;
  const Problem& problem_;
  Buffer<float> starts_;
};

}  // namespace ddf
