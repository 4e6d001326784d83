// The operations on weighted samples whose results the host wants at once.
#pragma once

#include <span>
#include <vector>

#include "backend/buffer.hpp"
#include "core/algebra/matrix.hpp"

namespace ddf {

/// Values [rows][samples] in a back end's memory.
struct Rows {
  int count = 0;
  const float* values = nullptr;
};

/// Both vectors have the shape [groups][rows].
struct MeanAndVariance {
  std::vector<double> means, variances;
};

/// Both vectors have an entry for each group; see NormalizeWeights.
struct WeightSums {
  std::vector<double> log_sums, effective_sizes;
};

/// Moments that are asked for now and read later; see Pending.
class PendingMoments {
 public:
  explicit PendingMoments(Backend& backend) : backend_(backend), results_(backend) {}

  void request(Batch batch, Rows rows, const float* weights = nullptr);
  /// The means in the back end's memory, where further operations can read them.
  const double* means() const { return results_.place(); }
  MeanAndVariance get() const;

 private:
  Backend& backend_;
  Pending results_;
};

/// Holds the small buffers that those operations need. Null weights are equal weights.
class SampleStatistics {
 public:
  explicit SampleStatistics(Backend& backend)
      : backend_(backend),
        moments_(backend),
        doubles_(backend, 0),
        floats_(backend, 0),
        ancestors_(backend, 0) {}

  MeanAndVariance moments(Batch batch, Rows rows, const float* weights);
  WeightSums normalize(Batch batch, float* energies, float* weights);
  /// The weighted covariance about `mean`, without Bessel's correction.
  Matrix covariance(Index samples, Rows rows, std::span<const double> mean, const float* weights);

  /// matrix · (input − centre) + bias.
  struct Affine {
    const Matrix& matrix;
    std::span<const double> centre, bias;
  };
  void transform(Index samples, Rows input, const Affine& map, float* output);

  /// Draws the ancestors that `resample` describes, and copies those columns of `source`.
  void resample(Resample resample, Rows source, Index source_size, float* gathered);
  /// Downloads the first `count` ancestors of the latest resampling.
  std::vector<std::int32_t> ancestors(Index count) const { return ancestors_.download(0, count); }

 private:
  Backend& backend_;
  PendingMoments moments_;
  Buffer<double> doubles_;
  Buffer<float> floats_;
  Buffer<std::int32_t> ancestors_;
};

}  // namespace ddf
