#pragma once

#include <cstdint>
#include <optional>

#include "host/methods/mixture/network.hpp"
#include "host/simulation/simulator.hpp"
#include "host/training/trained_model.hpp"

namespace ddf {

/// The simulated sequences from which the mixture filter's mini-batches are drawn.
class MixtureDraws {
 public:
  /// The model must outlive it.
  MixtureDraws(Backend& backend, const TrainedModel& model, int cells);

  /// Does nothing if it holds that generation.
  void fill(std::uint32_t generation);

  struct Drawn {
    Index count = 1;
    float* data = nullptr;  ///< [times][states + observed][count], less what train.missing drops
    float* forcings = nullptr;  ///< [times][forcing_rows][cells][count]
  };
  Operations draw(const Draws& choice, const Draws& losses, const Drawn& drawn) const;

 private:
  int rows() const { return problem_.states() + problem_.observed(); }
  void fill_forcings();

  Backend& backend_;
  const TrainedModel& model_;
  Problem problem_;
  int cells_;
  Simulator simulator_;
  Buffer<float> data_, forcings_;
  std::optional<std::uint32_t> generation_;
};

}  // namespace ddf
