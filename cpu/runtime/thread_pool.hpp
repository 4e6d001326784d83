// The threads of a CPU back end.
#pragma once

#include <atomic>
#include <condition_variable>
#include <exception>
#include <functional>
#include <mutex>
#include <thread>
#include <vector>

namespace ddf::cpu {

/// Threads that run the shares of a job. Each share is offered to its own thread, and the caller
/// takes back any that has not been started. OpenMP would instead wait for every thread at every
/// job, which costs a whole time slice whenever another program holds one of the cores.
class ThreadPool {
 public:
  /// The caller counts as one of the threads.
  explicit ThreadPool(int threads);
  ThreadPool(const ThreadPool&) = delete;
  ThreadPool& operator=(const ThreadPool&) = delete;
  ~ThreadPool();

  /// Calls job(share) once for each share, of which there are no more than threads. Returns when
  /// all have ended, and then throws what one of them threw.
  void run(int shares, const std::function<void(int)>& job);

 private:
  /// A flag for which one thread may wait.
  struct alignas(64) Signal {
    std::atomic<bool> raised = false;
    std::atomic<bool> sleeping = false;
    std::mutex mutex;
    std::condition_variable woken;

    void raise();
    void await();
    /// True for exactly one caller after each raise.
    bool take() { return raised.exchange(false); }
  };

  struct Slot {
    Signal offered, finished;
    bool taken_back = false;
    std::exception_ptr failure;
    std::thread thread;
  };

  void run_share(int share) noexcept;
  void serve(int share);
  void stop() noexcept;

  const std::function<void(int)>* job_ = nullptr;  ///< Null tells a thread to end.
  std::vector<Slot> slots_;  ///< The first is the caller's, and has no thread.
};

}  // namespace ddf::cpu
