#pragma once

#include "bench/peer/arrays.hpp"

namespace ddf::bench::peer {

/// N networks of one shape, with the encoder that they share.
class Networks {
 public:
  virtual ~Networks() = default;

  /// From standardised points [N][samples][d] and observations [count][groups][m], newest first,
  /// to [N][samples][outputs].
  virtual Array apply(const Array& points, const Array& history) = 0;
  virtual std::vector<Array> parameters() const = 0;
  /// Named and laid out as the weights were.
  virtual NamedArrays gradients() const = 0;
};

/// `weights` are named as in a model file, from "layer." or "lstm." on.
std::unique_ptr<Networks> make_networks(const NamedArrays& weights, Form form);

/// The parameters take no part in autograd.
inline std::unique_ptr<Networks> make_frozen(const NamedArrays& weights, Form form) {
  std::unique_ptr<Networks> networks = make_networks(weights, form);
  for (const Array& parameter : networks->parameters()) parameter.requires_grad_(false);
  return networks;
}

}  // namespace ddf::bench::peer
