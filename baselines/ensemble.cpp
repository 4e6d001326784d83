#include "baselines/ensemble.hpp"

#include <algorithm>

#include "baselines/gaussian.hpp"
#include "core/layout.hpp"
#include "models/local.hpp"

namespace ddf {
namespace {

/// Keeps the draws of one call within those that a stream has for a sample.
constexpr int kSubstepsPerCall = 4096;

Index rows_needed(const Problem& problem) { return std::max(problem.states(), problem.observed()); }

}  // namespace

EnsembleFilter::EnsembleFilter(const ClassicalSetup& setup, Index size)
    : ClassicalFilter(setup.problem, setup.integration, setup.seed),
      backend_(setup.backend),
      size_(size),
      states_(backend_, rows_needed(setup.problem) * size),
      spare_(backend_, states_.size()),
      prior_(backend_, setup.problem.prior),
      guard_(backend_, setup.problem),
      statistics_(backend_) {}

void EnsembleFilter::start() {
  backend_.run(SampleGaussians{
      prior_.mixture(), batch(), {next_stream(Purpose::kEnsemblePrior)}, states_.data()});
}

void EnsembleFilter::predict(double duration) {
  const Phase phase(backend_, "predict");
  const int substeps = substeps_for(duration);
  for (int done = 0; done < substeps; done += kSubstepsPerCall) {
    const EulerSteps euler{problem().dynamics,
                           size_,
                           std::min(kSubstepsPerCall, substeps - done),
                           static_cast<float>(duration / substeps),
                           {next_stream(Purpose::kEnsembleNoise)}};
    guard_.run(Propagate{euler, states_.data(), static_cast<float>(integration().clamp)},
               now() - duration * (substeps - done) / substeps);
  }
  const auto [means, variances] = statistics_.moments(batch(), states(), nullptr);
  if (!Matrix::column(variances).is_finite())
    blow_up("a member of the ensemble is no longer finite");
  check_stability(
      euler_gain(problem().dynamics, duration / substeps, means, square_roots(variances)));
}

Rows EnsembleFilter::observe() {
  guard_.run(Observe{problem().dynamics, size_, states_.data(), spare_.data()}, now());
  return {problem().observed(), spare_.data()};
}

Estimate EnsembleFilter::estimate() {
  density_.reset();
  auto [means, variances] = statistics_.moments(batch(), states(), weighted().weights);
  return {std::move(means), square_roots(std::move(variances))};
}

Gaussian EnsembleFilter::moments() {
  const float* weights = weighted().weights;
  const std::vector<double> mean = statistics_.moments(batch(), states(), weights).means;
  return {mean, statistics_.covariance(size_, states(), mean, states(), mean, weights)};
}

const KernelDensity& EnsembleFilter::kernel_density() {
  if (!density_) {
    density_.emplace(backend_, weighted(), spare_.data());
    if (density_->regularised()) {
      warn(0, "the sample spans too few dimensions, so its kernel density is regularised");
    }
  }
  return *density_;
}

std::vector<double> EnsembleFilter::log_density(std::span<const double> points) {
  const Phase phase(backend_, "kernel density");
  return kernel_density().log_density(points);
}

// A draw from the kernel density: a member by its weight, plus its kernel's noise.
std::vector<double> EnsembleFilter::sample(Index count) {
  const int d = problem().states();
  const float* weights = weighted().weights;
  const Buffer<float> equal(backend_, std::vector<float>(weights == nullptr ? size_ : 0, 1));
  Buffer<float> members(backend_, d * count);
  Stream stream = side_stream();
  statistics_.resample({.samples = size_,
                        .weights = weights == nullptr ? equal.data() : weights,
                        .scheme = Resampling::kMultinomial,
                        .stream = stream,
                        .count = count},
                       states(), size_, members.data());
  ++stream.step;
  const Matrix noise = kernel_density().bandwidth().factor() * standard_normals(stream, d, count);
  const std::vector<float> centres = members.download();
  const Matrix draws =
      noise + Matrix(d, count, std::vector<double>(centres.begin(), centres.end()));
  return transpose_as<double>(draws.values(), d);
}

}  // namespace ddf
