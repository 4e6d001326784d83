#include "host/methods/mixture/guide.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>

#include "baselines/gaussian/gaussian.hpp"
#include "core/base/layout.hpp"
#include "models/stepping/transition.hpp"

namespace ddf {
namespace {

/// Normal numbers [d][members], shifted and scaled so that each row has a mean of zero and a mean
/// square of one.
Matrix even_normals(Index series, Index d, Index members) {
  Matrix normals =
      standard_normals({0, Purpose::kGuide, static_cast<std::uint32_t>(series)}, d, members);
  const auto count = static_cast<double>(members);
  for (Index i = 0; i < d; ++i) {
    const std::span<double> row = normals.values().subspan(i * members, members);
    const double mean = std::accumulate(row.begin(), row.end(), 0.0) / count;
    const double sd = std::sqrt(
        std::inner_product(row.begin(), row.end(), row.begin(), 0.0) / count - mean * mean);
    for (double& value : row) value = (value - mean) / sd;
  }
  return normals;
}

/// Members [d][members][sequences] that have the prior's moments.
std::vector<float> first_members(const Config& config, Index sequences,
                                 std::optional<Index> first_sequence) {
  const Problem& problem = config.problem;
  const Index members = config.own<MixtureSettings>().members;
  const auto [mean, covariance, weight] = match_moments(problem.prior);
  std::vector<float> values(problem.states() * members * sequences);
  Matrix own;
  for (Index s = 0; s < sequences; ++s) {
    if (s == 0 || first_sequence) {
      const Index series = first_sequence ? 2 + *first_sequence + s : 1;
      own = repeat_column(mean, members) +
            covariance.root_times(even_normals(series, problem.states(), members));
    }
    for (Index at = 0; at < problem.states() * members; ++at)
      values[at * sequences + s] = static_cast<float>(own.values()[at]);
  }
  return values;
}

}  // namespace

Refusal unless_guidable(const Problem& problem) {
  if (!has_banded_update(problem))
    return "needs linear sensors with independent Gaussian noise of a fixed variance";
  if (problem.traits().timed_motion || !problem.inputs.names.empty() || !problem.resets.empty())
    return "needs a model that reads neither the time nor inputs, and has no resets";
  if (problem.traits().draws != MapDraws::kGaussian) return "needs a map whose noise is Gaussian";
  return std::nullopt;
}

Guide::Guide(Backend& backend, const Config& config, const MixtureHead& head, Index sequences,
             std::optional<Index> first_sequence)
    : members_(config.own<MixtureSettings>().members),
      scaling_(head.scaling()),
      update_(head.update()),
      uniforms_(backend, config.problem),
      pattern_(backend, to_floats(even_normals(0, update_.shape.states(), members_).values())),
      start_(backend, first_members(config, sequences, first_sequence)),
      analysis_(backend, start_.size()),
      forecast_(backend, start_.size()),
      increments_(backend, update_.shape.states() * sequences),
      moments_(backend, 2 * (increments_.size() + sequences)) {
  update_.sequences = sequences;
  update_.means = moments_.data();
  update_.variances = update_.means + increments_.size();
  update_.log_peaks = update_.variances + increments_.size();
  update_.log_evidences = update_.log_peaks + sequences;

  const Problem& problem = config.problem;
  const Transition steps(problem,
                         {TimeScheme::kDriftAlone, config.own<MixtureSettings>().guide_substeps});
  const InputPath path(problem);
  const int count = steps.stepping().substeps;
  const double step = problem.time.step / count;
  const Subinterval part{problem.time.start, step, count, {step}};
  // Increments of no variance take the noise out of a map.
  motion_ = {{&steps.program(),
              problem.states(),
              members_ * sequences,
              count,
              0,
              {},
              uniforms_.upload(steps.uniforms(path, part, 0), {part.start})},
             forecast_.data()};
}

void Guide::begin(Operations& list) {
  list.emplace_back(copy_floats(start_.size(), start_.data(), analysis_.data()));
  list.emplace_back(copy_floats(increments_.size(), nullptr, increments_.data()));
}

void Guide::forecast(Operations& list, float* summary) {
  list.emplace_back(copy_floats(analysis_.size(), analysis_.data(), forecast_.data()));
  list.emplace_back(motion_);
  list.emplace_back(SummarizeMembers{update_.shape, update_.sequences, members_, forecast_.data(),
                                     scaling_, increments_.data(), summary});
}

void Guide::analyse(Operations& list, const Analysis& analysis) {
  MixtureUpdate update = update_;
  update.head = analysis.head;
  update.observations = analysis.observations;
  list.emplace_back(update);
  list.emplace_back(AnalyseMembers{update, members_, forecast_.data(), scaling_, analysis.summary,
                                   analysis_.data()});
  list.emplace_back(PlaceMembers{update, members_, pattern_.data(), scaling_, analysis.summary,
                                 analysis_.data(), increments_.data(), analysis.result});
}

std::array<std::span<float>, 2> Guide::carried() {
  return {std::span(analysis_.data(), analysis_.size()),
          std::span(increments_.data(), increments_.size())};
}

bool ResidualWatch::add(const LocalModel& model, std::span<const double> mean,
                        std::span<const double> observations) {
  // The running mean of so many observations has a deviation under 0.1. One outlier counts little.
  constexpr double kMemory = 128;
  constexpr double kLargestSquare = 25;
  constexpr double kLost = 1.8;
  const Matrix expected = model.observation(mean);
  const std::vector<double> variances = model.noise_variances(mean);
  bool rose = false;
  for (Index j = 0; j < expected.rows(); ++j) {
    if (std::isnan(observations[j])) continue;
    const bool below = square_ <= kLost;
    square_ +=
        (std::min(std::pow(observations[j] - expected(j, 0), 2) / variances[j], kLargestSquare) -
         square_) /
        kMemory;
    rose = rose || (below && square_ > kLost);
  }
  return rose;
}

}  // namespace ddf
