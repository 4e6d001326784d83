// A trained network with its guide, if it has one, stepped through the times of a batch of
// sequences.
#pragma once

#include <array>
#include <memory>
#include <optional>
#include <vector>

#include "host/methods/mixture/guide.hpp"

namespace ddf {

/// The forward network after one step, for the smoother. Each array is [rows][cells][sequences].
struct ForwardStep {
  std::vector<float> state, inputs;
  std::vector<float> summary;  ///< The summary of a guide's analysis, if there is a guide.
};

class Predictor {
 public:
  /// The head and the parameters must outlive it.
  Predictor(Backend& backend, const Config& config, const MixtureHead& head,
            const float* parameters, Index sequences);

  /// [observed][sequences], for the caller to fill once a time has its head.
  Buffer<float>& observations() { return observations_; }
  /// The caller fills these before each time, if the model has any.
  Buffer<float>& forcings() { return pass_.forcings(); }
  const Buffer<float>& heads() const { return pass_.heads(); }

  void advance(bool is_first) { steps_[is_first ? 0 : 1]->replay(); }
  /// Describes the latest time, with the observations as they stand.
  ForwardStep for_smoother();

  /// All that later steps read of the earlier ones.
  using Memory = std::vector<std::vector<float>>;
  Memory memory();
  void recall(const Memory& memory);

 private:
  void analyse(Operations& list, float* result);
  std::vector<Buffer<float>*> remembered();

  Backend& backend_;
  MixturePass pass_;
  std::optional<Guide> guide_;
  Buffer<float> observations_, analysis_;
  /// The first time's step, and every later one.
  std::array<std::unique_ptr<Recording>, 2> steps_;
};

}  // namespace ddf
