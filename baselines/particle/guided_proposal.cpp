#include "baselines/particle/guided_proposal.hpp"

#include <utility>

#include "core/base/layout.hpp"

namespace ddf {

const char* refusal_to_guidance(const Problem& problem) {
  if (!problem.traits().gaussian_sensors()) return "needs Gaussian observation noise";
  if (problem.traits().draws == MapDraws::kRough) return "needs a map that is smooth in its draws";
  return problem.traits().channels == 0 ? "needs a model with noise" : nullptr;
}

GuidedProposal::GuidedProposal(Backend& backend, const Problem& problem, Index samples)
    : backend_(backend),
      problem_(problem),
      samples_(samples),
      runner_(backend, problem),
      standard_(backend),
      starts_(backend, problem.states() * samples),
      tables_(backend, 0),
      normals_(backend, 0),
      log_ratios_(backend, samples) {}

void GuidedProposal::remember(Gap gap, const Cloud& cloud) {
  constexpr double kMostEntries = 5e7;
  const double channels = gap.steps.program().channels;
  double substeps = 0;
  for (const Subinterval& subinterval : gap.subintervals) substeps += subinterval.count;
  kept_ = {};
  if (channels * substeps == 0 ||
      substeps * (100 + channels * (problem_.states() + channels)) > kMostEntries)
    return;
  kept_ = {std::move(gap), {cloud.origin.begin(), cloud.origin.end()}};
  backend_.copy(starts_.data(), cloud.values, starts_.size() * sizeof(float));
}

std::optional<ProposalPlan> GuidedProposal::plan(const InputPath& path, const LocalModel& sensors,
                                                 const Present& present) {
  const std::optional<Gap> gap = std::exchange(kept_.gap, {});
  if (!gap) return std::nullopt;
  planned_ = gap->steps;
  return plan_proposal(*gap, path, sensors, present);
}

GuidedProposal::Saved GuidedProposal::save() const {
  return {kept_.gap, kept_.origin, kept_.gap ? starts_.download() : std::vector<float>()};
}

void GuidedProposal::load(const Saved& saved) {
  kept_ = {saved.gap, saved.origin};
  starts_.upload(saved.starts);
}

void GuidedProposal::draw(Index rows, Stream stream, float* normals) {
  if (std::exchange(standard_rows_, rows) != rows)
    standard_.assign_exact({{std::vector<double>(rows), Matrix::identity(rows)}});
  backend_.run(SampleGaussians{standard_.mixture(), {1, samples_}, {stream}, normals});
}

// Where floats are offsets, the plan's path is their origin.
std::vector<double> GuidedProposal::propose(const ProposalPlan& plan, const Target& target) {
  const int d = problem_.states();
  const int channels = planned_->program().channels;
  const bool shifted = !kept_.origin.empty() || !target.cloud.origin.empty();
  const Index count = std::ssize(plan.substeps);
  std::vector<float> table;
  for (Index n = 0; n < count; ++n) {
    const std::vector<double>& origin = n > 0 && shifted ? plan.substeps[n].centre : kept_.origin;
    for (int i = 0; i < d; ++i)
      table.push_back(
          static_cast<float>(plan.substeps[n].centre[i] - (origin.empty() ? 0 : origin[i])));
    append(table, to_floats(plan.substeps[n].rows.values()));
  }
  tables_.reserve(std::ssize(table));
  tables_.upload(table);

  // Normal numbers come in fours. The first draw only chooses the free particles.
  const Index at_once = channels % 4 == 0 ? 1 : 4;
  const Index rows = at_once * channels;
  normals_.reserve((rows + 1) * samples_);
  float* choices = normals_.data() + rows * samples_;
  draw(rows, target.next_stream(), normals_.data());
  backend_.copy(choices, normals_.data(), samples_ * sizeof(float));
  backend_.copy(target.cloud.values, starts_.data(), starts_.size() * sizeof(float));
  log_ratios_.zero();
  std::vector<double> origin = kept_.origin;
  for (Index n = 0; n < count; ++n) {
    if (n % at_once == 0) draw(rows, target.next_stream(), normals_.data());
    const bool last = n + 1 == count;
    const float* centre = tables_.data() + n * (std::ssize(table) / count);
    float* noise = normals_.data() + n % at_once * channels * samples_;
    backend_.run(ProposeNoise{samples_, d, channels, target.cloud.values, centre, centre + d,
                              choices, noise, log_ratios_.data(),
                              last ? target.energies : nullptr});
    std::vector<double> next;
    if (shifted) next = last ? plan.end : plan.substeps[n + 1].centre;
    runner_.propagate({*planned_, {&target.path, 1}, {}, 0, target.clamp, false, noise},
                      plan.substeps[n].subinterval, {samples_, target.cloud.values, origin}, next);
    origin = std::move(next);
  }
  return origin;
}

}  // namespace ddf
