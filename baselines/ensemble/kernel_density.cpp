#include "baselines/ensemble/kernel_density.hpp"

#include <algorithm>
#include <cmath>

#include "core/base/layout.hpp"

namespace ddf {
namespace {

/// Σ weight², which is the weighted mean of the weights.
double concentration(SampleStatistics& statistics, const WeightedSample& sample) {
  if (sample.weights == nullptr) return 1 / static_cast<double>(sample.size);
  return statistics.moments({1, sample.size}, {1, sample.weights}, sample.weights).means.front();
}

RegularCholesky scott_bandwidth(Backend& backend, const WeightedSample& sample,
                                std::span<const double> mean) {
  SampleStatistics statistics(backend);
  const double squares = concentration(statistics, sample);
  const double unbiased = 1 / std::max(1 - squares, 1e-6);
  const double scott = std::pow(squares, 2.0 / (sample.states.count + 4));
  const Matrix covariance = statistics.covariance(sample.size, sample.states, mean, sample.weights);
  return regular_cholesky(scott * unbiased * covariance, mean);
}

}  // namespace

KernelDensity::KernelDensity(Backend& backend, const WeightedSample& sample, float* whitened)
    : backend_(backend),
      sample_(sample),
      whitened_(whitened),
      mean_(
          SampleStatistics(backend).moments({1, sample.size}, sample.states, sample.weights).means),
      bandwidth_(scott_bandwidth(backend, sample, mean_)) {
  const int d = sample.states.count;
  const Matrix whitener = bandwidth().whiten(Matrix::identity(d));
  SampleStatistics(backend).transform(sample.size, sample.states,
                                      {whitener, mean_, std::vector<double>(d)}, whitened);
}

std::vector<double> KernelDensity::log_density(std::span<const double> points) const {
  const int d = sample_.states.count;
  const Index count = std::ssize(points) / d;
  Matrix white =
      bandwidth().whiten(Matrix(count, d, points).transposed() - repeat_column(mean_, count));
  // Beyond this a squared distance would overflow a float.
  for (double& value : white.values()) value = std::clamp(value, -1e17, 1e17);
  const Buffer<float> queries(backend_, to_floats(white.values()));
  Buffer<double> sums(backend_, count);
  backend_.run(
      KernelSum{d, sample_.size, whitened_, sample_.energies, count, queries.data(), sums.data()});

  const double log_weight =
      sample_.energies == nullptr ? -std::log(static_cast<double>(sample_.size)) : 0;
  const double shift = bandwidth().log_peak() + log_weight;
  std::vector<double> result = sums.download();
  for (double& value : result) value += shift;
  return result;
}

}  // namespace ddf
