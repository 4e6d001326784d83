#include "backend/sample_statistics.hpp"

#include "core/base/layout.hpp"

namespace ddf {

void PendingMoments::request(Batch batch, Rows rows, const float* weights) {
  const Index size = batch.groups * rows.count;
  double* means = results_.expect(2 * size);
  backend_.run(Moments{batch, rows.count, rows.values, weights, means, means + size});
}

MeanAndVariance PendingMoments::get() const {
  std::vector<double> means = results_.get();
  std::vector<double> variances(means.begin() + std::ssize(means) / 2, means.end());
  means.resize(variances.size());
  return {std::move(means), std::move(variances)};
}

MeanAndVariance SampleStatistics::moments(Batch batch, Rows rows, const float* weights) {
  moments_.request(batch, rows, weights);
  return moments_.get();
}

WeightSums SampleStatistics::normalize(Batch batch, float* energies, float* weights) {
  const Index size = batch.groups;
  doubles_.reserve(2 * size);
  backend_.run(NormalizeWeights{batch, energies, weights, doubles_.data(), doubles_.data() + size});
  const std::vector<double> both = doubles_.download(0, 2 * size);
  return {{both.begin(), both.begin() + size}, {both.begin() + size, both.end()}};
}

Matrix SampleStatistics::covariance(Index samples, Rows rows, std::span<const double> mean,
                                    const float* weights) {
  const Index size = Index{rows.count} * rows.count;
  doubles_.reserve(rows.count + size);
  doubles_.upload(mean);
  const CentredRows centred{rows.count, rows.values, doubles_.data()};
  backend_.run(Covariance{samples, centred, centred, weights, doubles_.data() + rows.count});
  return {rows.count, rows.count, doubles_.download(rows.count, size)};
}

void SampleStatistics::transform(Index samples, Rows input, const Affine& map, float* output) {
  std::vector<float> coefficients = to_floats(map.matrix.values());
  append(coefficients, map.bias);
  floats_.reserve(std::ssize(coefficients));
  floats_.upload(coefficients);
  doubles_.reserve(input.count);
  doubles_.upload(map.centre);
  backend_.run(AffineMap{.samples = samples,
                         .input = {input.count, input.values, doubles_.data()},
                         .rows = static_cast<int>(map.matrix.rows()),
                         .matrix = floats_.data(),
                         .bias = floats_.data() + map.matrix.values().size(),
                         .keep = 0,
                         .output = output});
}

void SampleStatistics::resample(Resample resample, Rows source, Index source_size,
                                float* gathered) {
  ancestors_.reserve(resample.count);
  resample.ancestors = ancestors_.data();
  backend_.run(resample);
  backend_.run(GatherColumns{source.count, source_size, source.values, resample.count,
                             ancestors_.data(), gathered});
}

}  // namespace ddf
