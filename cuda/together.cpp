#include "cuda/together.hpp"

#include <algorithm>
#include <tuple>

#include "core/base/layout.hpp"
#include "cuda/ensemble/small_ensembles.hpp"
#include "cuda/launch/operations.hpp"

namespace ddf::cuda {
namespace {

/// Whether all of an operation's launches are tasks.
bool has_tasks(const Operation& operation) {
  return std::visit(
      []<class Op>([[maybe_unused]] const Op& op) {
        if constexpr (requires { small::fits(op); }) {
          return small::fits(op);
        } else {
          return kIsOneOf<Op, Propagate, RunProgram, SampleGaussians, GaussianEnergy, GatherColumns,
                          FactorInnovations, KalmanGain, LocalAnalysis, StretchMembers,
                          ProposeNoise, CopyWords>;
        }
      },
      operation);
}

auto kind_of(const HeldTask& task) {
  const Grid& grid = task.grid;
  return std::tuple{task.launch,   task.kernel,    grid.blocks.x,
                    grid.blocks.y, grid.threads.x, grid.shared_bytes};
}

}  // namespace

// Scratch that grows moves, so all of it is sized before any task learns an address.
std::vector<ListMerger::Call> ListMerger::calls_of(const Operations& list, Scratch& scratch) {
  std::vector<HeldTask> held;
  const Launcher::Place place{.held = &held, .sharers = std::ssize(own_)};
  for (const Operation& operation : list) {
    if (has_tasks(operation))
      enqueue_any({queue_, scratch, Launcher::Mode::kDryRun, place}, operation);
  }
  std::vector<Call> calls;
  for (const Operation& operation : list) {
    if (!has_tasks(operation)) {
      calls.push_back({.alone = &operation});
      continue;
    }
    enqueue_any({queue_, scratch, Launcher::Mode::kRun, place}, operation);
    for (HeldTask& task : held) calls.push_back({std::move(task)});
    held.clear();
  }
  return calls;
}

// The list with the most calls left leads. Those that lack a stage, such as resampling, then wait
// for the others.
std::vector<ListMerger::Stage> ListMerger::merge(const std::vector<std::vector<Call>>& calls,
                                                 std::vector<std::byte>& table) {
  constexpr Index kTableAlignment = 16;
  constexpr unsigned kMostTasks = 65535;  // a grid's z
  std::vector<std::span<const Call>> left(calls.begin(), calls.end());
  std::vector<Stage> stages;
  while (!std::ranges::all_of(left, &std::span<const Call>::empty)) {
    std::span<const Call>& leader =
        *std::ranges::max_element(left, {}, &std::span<const Call>::size);
    table.resize(round_up(std::ssize(table), kTableAlignment));
    Stage& stage = stages.emplace_back(Stage{leader.data(), std::ssize(table)});
    if (stage.call->alone != nullptr) {
      leader = leader.subspan(1);
      continue;
    }
    for (std::span<const Call>& rest : left) {
      if (rest.empty() || kind_of(rest.front().task) != kind_of(stage.call->task)) continue;
      append(table, rest.front().task.bytes);
      rest = rest.subspan(1);
      if (++stage.count == kMostTasks) break;
    }
  }
  return stages;
}

void ListMerger::run(std::span<const Operations> lists) {
  if (own_.size() < lists.size()) own_.resize(lists.size());
  std::vector<std::vector<Call>> calls;
  calls.reserve(lists.size());
  for (std::size_t k = 0; k < lists.size(); ++k) calls.push_back(calls_of(lists[k], own_[k]));
  std::vector<std::byte> table;
  const std::vector<Stage> stages = merge(calls, table);
  if (std::ssize(table) > table_.size()) table_.reserve(2 * std::ssize(table));
  table_.upload(table);

  for (const auto& [call, first_byte, count] : stages) {
    Launcher launcher(queue_, common_, Launcher::Mode::kRun);
    if (call->alone != nullptr) {
      enqueue_any(launcher, *call->alone);
      continue;
    }
    Grid grid = call->task.grid;
    grid.blocks.z = count;
    const void* const tasks = table_.data() + first_byte;
    if (call->task.kernel != nullptr) {
      call->task.kernel->launch(grid.blocks, queue_.stream(), static_cast<const void*>(&tasks));
    } else {
      call->task.launch(launcher, grid, tasks);
    }
  }
}

}  // namespace ddf::cuda
