#pragma once

#include "backend/buffer.hpp"
#include "host/methods/chain/architecture.hpp"
#include "host/methods/deep/network_pass.hpp"

namespace ddf {

/// The energy φ of a chain, and its gradients. Each call follows those above it here, and one with
/// larger sizes invalidates the operations of earlier calls.
class ChainNetwork {
 public:
  ChainNetwork(Backend& backend, const Config& config, ChainGraph graph, NetworkPass::Use use);

  const ChainGraph& graph() const { return graph_; }
  const ChainArchitecture& architecture() const { return architecture_; }

  /// Reads a summary [rows][groups].
  void encode(Operations& list, const float* parameters, const float* summary, Index groups);
  /// [encoded_rows][sites][groups]: the context, the coefficients and the log width.
  int encoded_rows() const { return architecture_.encoder.outputs + 1; }
  const float* encoded() const { return encoded_.data(); }
  /// Networks of that shape whose context is the encoder's.
  MlpBatch reading_context(const MlpShape& shape, int networks, const float* parameters,
                           Batch batch, const float* points, const float* context) const;
  /// Gives the conditionals of some sites, whose part of the encoding is laid out as the whole is.

  Conditionals condition(Operations& list, int sites, Batch batch, const float* encoding,
                         const float* predecessors);

  struct Points {
    Index per_group = 1;
    const float* values = nullptr;                         ///< [sites][samples]
    Standardization scaling;                               ///< [sites][groups]
    float limit = std::numeric_limits<float>::infinity();  ///< On their standardised values.
  };
  /// Writes [samples], or adds to them.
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

  /// Copies or adds an array.
  GatherRows as_one_row(Index count, const float* from, float* to, bool add) const;
  void head_gradient(Operations& list, const float* outer);
  float* kept(Buffer<float>& activations, const MlpBatch& mlp) const;

  ChainGraph graph_;
  ChainArchitecture architecture_;
  bool with_gradients_;
  Buffer<std::int32_t> encoder_table_, predecessors_, own_sites_, coefficient_table_, successors_;
  Buffer<float> zeros_, ones_;
  Buffer<float> inputs_, encoded_, encoded_gradient_, encoder_activations_;
  Buffer<float> points_, local_, head_, head_gradient_, activations_;
  MlpBatch encoder_, conditional_;
  ChainEnergy energy_;
  Batch batch_;
  const float* parameters_ = nullptr;
};

}  // namespace ddf
