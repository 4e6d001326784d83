// Stacked LSTM layers that sum up a history of observations, and back-propagation through time.
#pragma once

#include <vector>

#include "backend/buffer.hpp"
#include "host/networks/dense_layer.hpp"
#include "host/networks/parameters.hpp"

namespace ddf {

/// The latest observations of each sequence in a batch, newest first.
struct History {
  int count = 0;
  int observed = 1;
  Index sequences = 1;
  const float* values = nullptr;  ///< [count][observed][sequences]
  Standardization scaling;        ///< [count][observed]

  History without_newest() const {
    return {count - 1,
            observed,
            sequences,
            values + observed * sequences,
            {scaling.shift + observed, scaling.scale + observed}};
  }
};

struct LstmLayer {
  DenseLayer input, recurrent;  ///< The sum of their outputs gives the four gates.

  int memory() const { return recurrent.inputs; }
};

/// Adds the layers' parameters to `layout`.
std::vector<LstmLayer> add_lstm(ParameterLayout& layout, int observed, int memory, int layers);

/// The buffers of an LSTM at work. A later call to `forward` with more observations or sequences
/// invalidates the operations of an earlier one.
class LstmPass {
 public:
  LstmPass(Backend& backend, std::vector<LstmLayer> layers);

  /// Returns where the top layer's last h and c will be: [2 · memory][sequences].
  const float* forward(Operations& list, const float* parameters, const History& history);
  /// Where `backward` expects the gradient in them. It follows `forward`.
  float* summary_gradient();
  void backward(Operations& list, float* parameter_gradient);

  /// A standardisation that leaves the h and c as they are.
  Standardization unit_scaling() const {
    return {unit_scaling_.data(), unit_scaling_.data() + unit_scaling_.size() / 2};
  }

 private:
  Units units() const { return {layers_.front().memory(), columns_}; }
  Stack<const float> inputs(Index layer);
  Stack<float> gates(Index layer);
  Stack<float> states(Index layer);
  LstmCell cell(Index layer, Index time);
  void back_through_time(Operations& list, Index layer);

  std::vector<LstmLayer> layers_;
  Buffer<float> unit_scaling_, tokens_, gates_, states_, gradients_;
  const float* parameters_ = nullptr;
  Index times_ = 0, columns_ = 0;
};

}  // namespace ddf
