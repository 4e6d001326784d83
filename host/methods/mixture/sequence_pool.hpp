// The simulated sequences from which the mixture filter's mini-batches are drawn.
#pragma once

#include <optional>

#include "host/methods/mixture/settings.hpp"
#include "host/simulation/simulator.hpp"

namespace ddf {

class MixturePool {
 public:
  /// The arguments must outlive it.
  MixturePool(Backend& backend, const TrainedModel& model);

  /// Simulates that generation, unless the pool holds it already.
  void fill(std::uint32_t generation);

  struct Drawn {
    Index count = 1;
    float* data = nullptr;      ///< [times][states + observed][count], in the network's order
    float* forcings = nullptr;  ///< [times][forcing_rows][cells][count]
  };
  /// The operations that draw sequences, and turn train.missing of their observations into NaN.
  Operations draw(const Draws& choice, const Draws& missing, const Drawn& drawn) const;

 private:
  int rows() const { return problem_.states() + problem_.observed(); }
  void fill_forcings();

  Backend& backend_;
  const TrainedModel& model_;
  Problem problem_;
  Simulator simulator_;
  int cells_ = model_.config.settings.traits.copies;
  Buffer<std::int32_t> order_{backend_, model_.config.own<MixtureSettings>().order};
  Buffer<float> states_{backend_, simulator_.states().size()}, forcings_{backend_, 0};
  Buffer<float> data_{backend_, (rows() * simulator_.count()) * problem_.time.count};
  std::optional<std::uint32_t> generation_;
};

}  // namespace ddf
