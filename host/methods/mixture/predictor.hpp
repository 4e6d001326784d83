#pragma once

#include <array>
#include <memory>
#include <optional>
#include <vector>

#include "host/methods/mixture/guide.hpp"
#include "host/methods/mixture/network.hpp"
#include "host/methods/mixture/smoother.hpp"

namespace ddf {

/// A trained network with its guide, if it has one, on a batch of sequences that go one time at a
/// time.
class Predictor {
 public:
  /// All of which must outlive it.
  struct Setup {
    const Config& config;
    const MixtureArchitecture& architecture;
    const float* parameters = nullptr;
    Standardization scaling;  ///< [states + observed]
    MixtureUpdate update;     ///< BandedUpdate::pattern
  };
  Predictor(Backend& backend, const Setup& setup, Index sequences);

  /// [observed][sequences], for the caller to fill once a time has its head.
  Buffer<float>& observations() { return observations_; }
  /// For the caller to fill before a time, unless there is a guide.
  Buffer<float>& forcings() { return pass_.forcings(); }
  const Buffer<float>& heads() const { return pass_.heads(); }

  void advance(bool is_first) { steps_[is_first ? 0 : 1]->replay(); }
  /// Of the latest time, with the observations as they stand.
  ForwardStep for_smoother();

  struct Memory {
    MixturePass::Memory network;
    std::vector<float> members;
  };
  Memory memory();
  void recall(const Memory& memory);

 private:
  void analyse(Operations& list, float* result);

  Backend& backend_;
  MixturePass pass_;
  std::optional<Guide> guide_;
  Buffer<float> observations_, analysis_;
  std::array<std::unique_ptr<Recording>, 2> steps_;  ///< The first time's, and the others'.
};

}  // namespace ddf
