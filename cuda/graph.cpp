#include "cuda/graph.hpp"

#include <algorithm>
#include <array>
#include <utility>

#include "cuda/launch/operations.hpp"

namespace ddf::cuda {
namespace {

/// One operation, or a few that run as one.
struct GraphStep {
  const Operation* first = nullptr;
  Index length = 1;
  Enqueue enqueue;
};

bool draws_starts(const DrawColumns& draw, const SimulatePaths& paths) {
  return draw.drawn == paths.points && draw.count == paths.steps.samples &&
         draw.rows == paths.steps.dimension;
}

GraphStep next_step(Backend& memory, std::span<const Operation> rest) {
  const Operation* first = rest.data();
  if (const auto* hint = std::get_if<Recurrence>(first)) {
    if (Enqueue all = fuse_recurrence(memory, *hint, rest.subspan(1, hint->length)))
      return {first, 1 + hint->length, std::move(all)};
  }
  const auto* draw = std::get_if<DrawColumns>(first);
  const auto* paths = rest.size() > 1 ? std::get_if<SimulatePaths>(&rest[1]) : nullptr;
  if (draw != nullptr && paths != nullptr && draws_starts(*draw, *paths))
    return {first, 2, [draw, paths](Launcher& launcher) { enqueue(launcher, *draw, *paths); }};
  return {first, 1, [first](Launcher& launcher) { enqueue_any(launcher, *first); }};
}

/// Deals branches out to the streams in turn. In a capture, events become the graph's edges.
class Branches {
 public:
  Branches(const Queue& queue, Launcher::Mode mode)
      : queue_(queue), linking_(mode == Launcher::Mode::kRun) {}

  int current() const { return std::max(begun_ - 1, 0) % Queue::kBranches; }

  void fork() {
    if (begun_ == 0) mark(0);
    ++begun_;
    if (begun_ > 1 && begun_ <= Queue::kBranches) await_mark(current());
  }

  void join() {
    for (int branch = 1; branch < std::min(begun_, Queue::kBranches); ++branch) {
      mark(branch);
      await_mark(0);
    }
    begun_ = 0;
  }

 private:
  void mark(int branch) const {
    if (linking_) check(cudaEventRecord(event_.get(), queue_.stream(branch)), "cudaEventRecord");
  }
  void await_mark(int branch) const {
    if (linking_)
      check(cudaStreamWaitEvent(queue_.stream(branch), event_.get(), 0), "cudaStreamWaitEvent");
  }

  const Queue& queue_;
  bool linking_;
  EventHandle event_ = make_event();
  int begun_ = 0;
};

/// A CUDA graph, with the memory whose addresses are frozen in it.
class GraphRecording final : public Recording {
 public:
  GraphRecording(Queue& queue, Operations operations)
      : queue_(queue), operations_(std::move(operations)) {
    for (std::span<const Operation> rest = operations_; !rest.empty();)
      rest = rest.subspan(steps_.emplace_back(next_step(queue.memory(), rest)).length);
    Branches dry(queue, Launcher::Mode::kDryRun);
    Branches captured(queue, Launcher::Mode::kRun);
    enqueue_steps(dry, Launcher::Mode::kDryRun);
    Capture capture(queue.stream());
    enqueue_steps(captured, Launcher::Mode::kRun);
    graph_ = capture.instantiate();
  }

  void replay() override {
    const Phase range(queue_.memory(), "replay");
    queue_.make_current();
    check(cudaGraphLaunch(graph_.get(), queue_.stream()), "cudaGraphLaunch");
  }

 private:
  void enqueue_steps(Branches& branches, Launcher::Mode mode) {
    for (const GraphStep& step : steps_) {
      if (std::holds_alternative<Fork>(*step.first)) branches.fork();
      if (std::holds_alternative<Join>(*step.first)) branches.join();
      const Phase range(queue_.memory(), range_name(*step.first));
      Launcher launcher(queue_, scratch_.at(branches.current()), mode, {branches.current()});
      step.enqueue(launcher);
    }
    branches.join();
  }

  Queue& queue_;
  Operations operations_;
  std::vector<GraphStep> steps_;
  std::array<Scratch, Queue::kBranches> scratch_;
  GraphExecHandle graph_;  ///< The runtime keeps it until a replay that is under way has ended.
};

}  // namespace

std::unique_ptr<Recording> record_graph(Queue& queue, Operations operations) {
  return std::make_unique<GraphRecording>(queue, std::move(operations));
}

}  // namespace ddf::cuda
