// The operations that evaluate a chain's networks on a back end.
#pragma once

#include <limits>

#include "backend/buffer.hpp"
#include "host/methods/deep/chain/architecture.hpp"
#include "host/networks/dense_layer.hpp"

namespace ddf {

/// The energy φ of a chain, and its gradients. Each call follows those above it here, and one with
/// larger sizes invalidates the operations of earlier calls.
class ChainNetwork {
 public:
  ChainNetwork(Backend& backend, const Config& config, ChainGraph graph, Passes passes);

  const ChainGraph& graph() const { return graph_; }
  const ChainArchitecture& architecture() const { return architecture_; }

  /// Runs the encoder on a summary [rows][groups].
  void encode(Operations& list, const float* parameters, const float* summary, Index groups);
  /// [encoded_rows][sites][groups]: the context, the coefficients and the log width.
  int encoded_rows() const { return architecture_.encoder.outputs + 1; }
  const float* encoded() const { return encoded_.data(); }
  /// Describes networks of that shape that read the encoder's context.
  MlpBatch reading_context(const MlpShape& shape, int networks, const float* parameters,
                           Batch batch, const float* points, const float* context) const;
  /// Gives the conditionals of some sites, whose part of the encoding is laid out as the whole is.

  Conditionals condition(Operations& list, int sites, Batch batch, const float* encoding,
                         const float* predecessors);

  struct Points {
    Index per_group = 1;
    const float* values = nullptr;  ///< [sites][samples]
    Standardization scaling;        ///< [sites][groups]
    /// Standardised values are cut off at this.
    float limit = std::numeric_limits<float>::infinity();
  };
  /// Writes φ at the points to energies [samples], or adds it to them.
  void energy(Operations& list, const Points& points, float* energies, bool accumulate = false);

  /// These give gradients of Σ outer · energy. Other readers of the context may add their gradient
  /// in it.
  void backward(Operations& list, const float* outer, float* parameter_gradient,
                const float* from_others = nullptr);
  void input_gradient(Operations& list, const float* outer, float* point_gradient);

 private:
  Index columns() const { return graph_.sites * batch_.samples(); }
  /// Blocks of [sites][samples]: the predecessors, then the gradients in each site's own point,
  /// through the network and through the coefficients.
  float* local(int block) { return local_.data() + block * columns(); }

  /// The operation that copies an array, or adds it to another.
  GatherRows as_one_row(Index count, const float* from, float* to, bool add) const;
  void head_gradient(Operations& list, const float* outer);
  float* kept(Buffer<float>& activations, const MlpBatch& mlp) const;

  Backend& backend_;
  ChainGraph graph_;
  ChainArchitecture architecture_;
  bool with_gradients_;
  Buffer<std::int32_t> encoder_table_, predecessors_, own_sites_, coefficient_table_, successors_;
  Buffer<float> zeros_, ones_;
  Buffer<float> inputs_{backend_, 0}, encoder_activations_{backend_, 0};
  Buffer<float> encoded_{backend_, 0}, encoded_gradient_{backend_, 0};
  Buffer<float> points_{backend_, 0}, local_{backend_, 0}, activations_{backend_, 0};
  Buffer<float> head_{backend_, 0}, head_gradient_{backend_, 0};
  MlpBatch encoder_, conditional_;
  ChainEnergy energy_;
  Batch batch_;
  const float* parameters_ = nullptr;
};

}  // namespace ddf
