// Runs a job without the GIL. Python is called only from the caller's thread, which takes the GIL a
// few times a second to look for Ctrl-C and to pass on warnings and progress.
#pragma once

#include <atomic>
#include <exception>
#include <mutex>
#include <optional>
#include <thread>
#include <utility>

#include "core/base/stopwatch.hpp"
#include "host/execution/listeners.hpp"
#include "python/bindings/bindings.hpp"

namespace ddf::python {

class Watch {
 public:
  /// `progress`, if it is given, takes a stage and the share of it that is done. With `rows`, that
  /// share counts the rows of a user's sequences.
  explicit Watch(nb::handle progress = {}, std::string stage = "", Index rows = 0)
      : progress_(progress), rows_(rows), stage_(std::move(stage)) {}

  /// Whatever Python raises meanwhile stops the job, and is raised in place of its result.
  template <class Job>
  auto run(const Job& job) {
    std::optional<decltype(job(Listeners()))> result;
    std::exception_ptr failure;
    try {
      const nb::gil_scoped_release release;
      result.emplace(job(listeners()));
    } catch (...) {
      failure = std::current_exception();
    }
    if (raised_) std::rethrow_exception(raised_);
    give_warnings();
    if (failure) std::rethrow_exception(failure);
    return std::move(*result);
  }

 private:
  Listeners listeners();
  bool should_stop();
  void give_warnings();
  void show_progress();
  void note(std::string stage, double done);

  nb::handle progress_;
  Index rows_;
  std::thread::id caller_ = std::this_thread::get_id();
  Stopwatch since_;
  std::exception_ptr raised_;
  std::atomic<bool> stopped_ = false;
  std::atomic<Index> rows_done_ = 0;
  std::mutex mutex_;  ///< Guards the members below.
  Words warnings_;
  std::string stage_;
  double done_ = 0;
};

}  // namespace ddf::python
