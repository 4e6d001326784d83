// The substeps of a Transition on the host. A slot is a double for one state, and Lanes for a
// batch.
#include <algorithm>
#include <array>
#include <cmath>
#include <cstdint>
#include <functional>
#include <optional>
#include "core/base/normal.hpp"
#include "models/domain.hpp"
#include "models/sde.hpp"
#include "models/stepping/transition.hpp"

namespace ddf {
namespace {

/// Runs the program, and puts the next state in the place of the first `d` inputs.
template <class Slot>
void take_substep(const StepProgram& step, double h, std::span<const double> uniforms, int d,
                  std::span<Slot> slots) {
  const std::span<const Slot> outputs = step.program.run_in(slots, uniforms);
  for (int i = 0; i < d; ++i) {
    for (int k = 0; k < kLanesOf<Slot>; ++k) {
      double& x = lane(slots[i], k);
      x = step.is_euler ? euler_sum(x, lane(outputs[i], k), h, lane(outputs[d + i], k))
                        : lane(outputs[i], k);
    }
  }
}

/// Draws a channel's increments for the substeps that share a draw.
template <class Slot>
std::array<Slot, kSubstepsPerDraw> draw_increments(const SampleNoise& noise, std::uint32_t draw,
                                                   double deviation) {
  std::array<Slot, kSubstepsPerDraw> increments;
  for (int k = 0; k < kLanesOf<Slot>; ++k) {
    const Normals four =
        to_normals(noise.stream.words(static_cast<std::uint32_t>(noise.sample + k), draw));
    int n = 0;
    for (const float normal : {four.x, four.y, four.z, four.w})
      lane(increments[n++], k) = deviation * normal;
  }
  return increments;
}

/// Throws a DomainError if a formula had no value at the start of a substep. `inputs` are the
/// program's, as they were before it.
template <class Slot>
void check_substep(const Problem& problem, const Context& context, std::span<const Slot> inputs) {
  for (int k = 0; k < kLanesOf<Slot>; ++k) {
    std::vector<double> values;
    for (const Slot& input : inputs) values.push_back(lane(input, k));
    const std::span<const double> all = values;
    try {
      LocalModel(problem, context)
          .check_motion(all.first(problem.states()),
                        all.subspan(problem.traits().is_map ? problem.states() : all.size()));
    } catch (const DomainError& error) {
      throw error.at(problem, context[kTimeEntry]);
    }
  }
}

/// Takes the states in the first slots through a subinterval.
template <class Slot>
void advance_slots(const Transition& steps, const InputPath& path, const Subinterval& part,
                   std::span<Slot> slots, const AdvanceOptions& options) {
  const StepProgram& step = steps.program();
  const int d = steps.problem().states();
  const int channels = options.noise ? step.channels : 0;
  const double deviation = std::sqrt(steps.increment_variance(part));
  const bool timed = steps.is_timed(path);
  std::vector<std::array<Slot, kSubstepsPerDraw>> increments(channels);
  std::vector<double> uniforms;
  std::vector<Slot> before;
  for (int n = 0; n < part.count; ++n) {
    for (int j = 0; j < channels; ++j) {
      const int at = options.noise->first_substep + n;
      if (n == 0 || at % kSubstepsPerDraw == 0)
        increments[j] =
            draw_increments<Slot>(*options.noise, increment_draw(at, j, channels), deviation);
      slots[d + j] = increments[j][at % kSubstepsPerDraw];
    }
    if (n == 0 || timed) uniforms = steps.uniforms(path, part, n);
    if (options.checked) before.assign(slots.begin(), slots.begin() + step.program.inputs);
    take_substep(step, part.step, uniforms, d, slots);
    if (!options.checked && std::isinf(options.clamp)) continue;
    bool is_finite = true;
    for (int at = 0; at < d * kLanesOf<Slot>; ++at) {
      double& x = lane(slots[at / kLanesOf<Slot>], at % kLanesOf<Slot>);
      is_finite = is_finite && std::isfinite(x);
      x = clamp_state(x, options.clamp);
    }
    if (options.checked && !is_finite)
      check_substep<Slot>(steps.problem(), steps.context(path, part, n), before);
  }
}

}  // namespace

void Transition::advance(const InputPath& path, const Subinterval& part, State& x,
                         const AdvanceOptions& options) const {
  std::vector<double> slots(program().program.slots);
  std::ranges::copy(x, slots.begin());
  advance_slots<double>(*this, path, part, slots, options);
  std::copy_n(slots.begin(), x.size(), x.begin());
}

void Transition::advance(const InputPath& path, const Subinterval& part, StateBatch& states,
                         const AdvanceOptions& options) const {
  std::vector<Lanes> slots(program().program.slots);
  for (int i = 0; i < problem_->states(); ++i) {
    for (int k = 0; k < kBatchLanes; ++k) slots[i][k] = states[k][i];
  }
  advance_slots<Lanes>(*this, path, part, slots, options);
  for (int i = 0; i < problem_->states(); ++i) {
    for (int k = 0; k < kBatchLanes; ++k) states[k][i] = slots[i][k];
  }
}

Transition::State Transition::substep(const Subinterval& part, std::span<const double> uniforms,
                                      const State& x, std::span<const double> increments) const {
  const StepProgram& step = program();
  State slots(step.program.slots);
  std::ranges::copy(increments, std::ranges::copy(x, slots.begin()).out);
  take_substep<double>(step, part.step, uniforms, problem_->states(), slots);
  slots.resize(x.size());
  return slots;
}

void Transition::substep_in(const Subinterval& part, std::span<const double> uniforms,
                            std::span<Lanes> slots) const {
  take_substep(program(), part.step, uniforms, problem_->states(), slots);
}

Transition::State Transition::flow(const InputPath& path, double from, double to, State x) const {
  for (const Subinterval& part : across(path, from, to, x)) advance(path, part, x, {});
  return x;
}

LinearizedStep Transition::linearize(const InputPath& path, const Subinterval& part, int substep,
                                     const State& mean) const {
  std::optional<LocalModel> model;
  const auto model_at = [&](double share) -> const LocalModel& {
    if (model && !problem_->traits().timed_motion) return *model;
    return model.emplace(*problem_, stage(path, part, substep, share));
  };
  return rules().linearize(std::cref(model_at), Matrix::column(mean), part.step);
}

}  // namespace ddf
