// Between our tensor files and LibTorch's tensors, and its optimisers.
#pragma once

#include <torch/torch.h>

#include <map>
#include <optional>

#include "bench/peer/peer.hpp"

namespace ddf::bench::peer {

using Array = torch::Tensor;
using NamedArrays = std::map<std::string, Array>;

torch::Device device_of(Place place);
Array to_array(const Tensor& tensor, Place place);
Tensor to_tensor(const Array& array);
std::vector<double> to_doubles(const Array& array);
/// Those whose names start with `prefix`, which is dropped.
NamedArrays arrays_under(const TensorFile& file, const std::string& prefix, Place place);

/// A climatology's means and deviations, [times][components].
struct Scaling {
  Array mean, sd;

  Scaling(const Spreads& spreads, Index components, Place place);
  Array standardized(const Array& values, Index time) const {
    return (values - mean[time]) / sd[time];
  }
};

/// Columns of a pool [rows][size], drawn with replacement.
Array draw_columns(const Array& pool, Index count);

class Adam {
 public:
  Adam(std::vector<Array> parameters, const TrainSettings& train, Form form);
  void minimize(const Array& loss);

 private:
  std::vector<Array> parameters_, first_moments_, second_moments_, steps_;
  std::optional<torch::optim::Adam> plain_;
  double rate_, clip_;
};

}  // namespace ddf::bench::peer
