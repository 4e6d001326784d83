// The shapes of a chain's networks, and the layout of what they know of a sequence.
#pragma once

#include "host/methods/deep/chain/graph.hpp"
#include "host/networks/parameters.hpp"

namespace ddf {

/// The rows of a summary, which holds the moments of a forecast ensemble for each sequence. Every
/// part has a row for each site.
struct SummaryLayout {
  /// How many third moments a site has, besides its correlation with each partner; see
  /// product_table.
  static constexpr int kFurtherProducts = 10;

  Index sites = 0;
  int slots = 0;
  int substeps = 0;  ///< In training, the means and scales are also taken at so many substeps.

  static Index means() { return 0; }
  /// A scale is the reciprocal of a deviation.
  Index scales() const { return sites; }
  /// Means and log deviations against the climatology, at the interval's end and then at its start.
  static constexpr int kLevelParts = 4;
  Index levels() const { return 2 * sites; }
  /// Each site's regression on its predecessors: a coefficient for each slot, as Conditionals has
  /// them, and the log deviation that is left.
  Index regression() const { return levels() + kLevelParts * sites; }
  /// Means of products of the standardised states.
  Index products() const { return regression() + (slots + 1) * sites; }
  Index product_rows() const { return (slots + kFurtherProducts) * sites; }
  /// A single row of ones, for inputs that are constant.
  Index ones() const { return products() + product_rows(); }
  Index substep_means(int n) const { return ones() + 1 + n * sites; }
  Index substep_scales(int n) const { return substep_means(substeps + n); }
  Index rows() const { return substep_scales(substeps); }
};

/// A site's encoder makes its context out of the summary, once for a sequence, and corrects the
/// coefficients of its regression. Its conditional network makes the head of Conditionals out of
/// that context and the predecessors.
struct ChainArchitecture {
  MlpShape encoder, conditional;
  MlpShape control;  ///< Gives a BSDE's gradient at one site, from it and its neighbours.
  int components = 1;

  Index conditional_offset() const { return encoder.parameter_count(); }
  Index parameter_count() const { return conditional_offset() + conditional.parameter_count(); }
};

ChainArchitecture chain_architecture(const Config& config);

/// For GatherRows: the encoder's inputs [inputs][sites] among a summary's rows.
std::vector<std::int32_t> encoder_table(const ChainGraph& graph);

/// For ProductSums: the summary's products among the standardised states.
std::vector<std::int32_t> product_table(const ChainGraph& graph);

}  // namespace ddf
