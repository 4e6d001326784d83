// A density that is a chain of conditionals, and the particle filter that runs along its sites.
#pragma once

#include <cstdint>

#include "backend/operations/ensemble_operations.hpp"
#include "backend/operations/row_operations.hpp"

namespace ddf {

/// The mixtures of normals that standardised states follow, given their predecessors. Component c
/// has the mean width · head[0][c] − Σⱼ coefficientⱼ · predecessorⱼ, the deviation width ·
/// exp(head[1][c]) and a weight in proportion to exp(head[2][c]).
struct Conditionals {
  static constexpr int kHeadRows = 3;
  /// head[1] is clamped to these bounds. A rare, very wide component costs the likelihood little,
  /// but its draws would ruin every mean.
  static constexpr float kLeastLogDeviation = -9, kMostLogDeviation = 1;
  /// A distance from a mean is clamped to so many deviations, so that its square is finite.
  static constexpr float kMostDeviations = 1e15F;

  int sites = 1;
  int slots = 1;  ///< The most predecessors of a site. An absent one is zero.
  int components = 1;
  Batch batch;
  const float* head = nullptr;          ///< [kHeadRows][components][sites][samples]
  const float* predecessors = nullptr;  ///< [slots][sites][samples]
  const float* coefficients = nullptr;  ///< [slots][sites][groups]
  const float* log_widths = nullptr;    ///< [sites][groups]
};

/// Each site's −log conditional density. If `outer` is given, it computes gradients instead.
struct ChainEnergy {
  Conditionals conditionals;
  const float* points = nullptr;  ///< [sites][samples], standardised
  const float* scales = nullptr;  ///< [sites][groups], by which they were multiplied
  /// [sites][samples]: energies in the states' own units; or the gradient in each site's own point.
  float* output = nullptr;
  const float* outer = nullptr;    ///< [samples], the factor on each sample's gradients
  float* head_gradient = nullptr;  ///< Shaped as the head.
};

/// Draws one site from its conditional times exp(−½ precision · (point − centre)²), and adds −log
/// of that product's integral to the energies.
///
/// Samples 2k and 2k + 1 are antithetic. They take the first normal number with opposite signs. Of
/// the other two, u = exp(−½ (a² + b²)) is uniform, and they pick their components by u and 1 − u.
struct ChainDraw {
  static constexpr int kNormals = 3;
  Conditionals conditionals;       ///< They have one site and an even number of samples.
  const float* normals = nullptr;  ///< [kNormals][samples / 2]
  /// [2][groups]: the precision and the centre; or null for no such factor.
  const float* sensor = nullptr;
  float* points = nullptr;    ///< [samples]
  float* energies = nullptr;  ///< [samples]
};

/// Follows NormalizeWeights, and resamples each group whose effective size is below the threshold.
/// The others become their own ancestors. Draw j is the first sample whose share of the cumulative
/// weight exceeds (j + uⱼ) / size, where uⱼ is the fraction of offset + j · kTurn. The offset is
/// to_unit of the first word that the group's first sample has at `draw`.
struct ResampleGroups {
  /// Plain systematic resampling has a kTurn of zero. It would treat all antithetic pairs alike,
  /// since their weights have nearly equal sums, and the error would not fall with their number.
  static constexpr double kTurn = 0.0309017;
  NormalizeWeights weighed;  ///< A resampled group's energies become those of equal weights.
  double threshold = 0;
  Stream stream;
  std::uint32_t draw = 0;
  std::int32_t* ancestors = nullptr;  ///< [samples], numbered through all groups

  DDF_HD Index size() const { return weighed.batch.group_size; }
  DDF_HD bool resamples(Index group) const { return weighed.effective_sizes[group] < threshold; }
  DDF_HD double offset(Index group) const {
    return to_unit(stream.words(static_cast<std::uint32_t>(group * size()), draw).x);
  }
  /// How many of a group's draws fall on the first samples, which have that share of its weight. A
  /// NaN gives them all.
  DDF_HD Index offspring(double share, double group_offset) const {
    const double count = share * static_cast<double>(size());
    if (!(count < static_cast<double>(size()))) return size();
    const auto whole = static_cast<Index>(count);
    const double turned = group_offset + static_cast<double>(whole) * kTurn;
    const double fraction = turned - static_cast<double>(static_cast<Index>(turned));
    return whole + (static_cast<double>(whole) + fraction < count ? 1 : 0);
  }
};

/// Follows each particle back through its ancestors, and collects what they drew. The chain is cut
/// into blocks, and each block is seen from the particles that lived `lag` sites after its end.
struct TraceAncestors {
  int sites = 1;
  int block = 1;
  int lag = 0;
  Index samples = 1;
  const std::int32_t* order = nullptr;      ///< [sites], the row of each step's site
  const std::int32_t* ancestors = nullptr;  ///< [sites][samples], chosen after each step's draw
  const float* drawn = nullptr;             ///< [rows][samples]
  float* paths = nullptr;                   ///< [rows][samples]; only the steps' rows are written
};

}  // namespace ddf
