#pragma once

#include <atomic>
#include <condition_variable>
#include <exception>
#include <mutex>
#include <thread>
#include <vector>

namespace ddf::cpu {

/// Threads that run the shares of a job. Each share is offered to its own thread, and the caller
/// takes back any that has not been started. OpenMP would instead wait for every thread at every
/// job, which costs a whole time slice whenever another program holds one of the cores.
class Team {
 public:
  /// The caller counts as one of the threads.
  explicit Team(int threads);
  Team(const Team&) = delete;
  Team& operator=(const Team&) = delete;
  ~Team();

  /// Calls job(share) once for each share, of which there are no more than threads. Returns when
  /// all have ended, and then throws what one of them threw.
  template <class Job>
  void run(int shares, const Job& job) {
    if (shares == 1) {
      job(0);
      return;
    }
    job_ = &job;
    call_ = [](const void* erased, int share) { (*static_cast<const Job*>(erased))(share); };
    run_job(shares);
  }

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

  struct Seat {
    Signal offered, finished;
    bool taken_back = false;
    std::exception_ptr failure;
    std::thread thread;
  };

  void run_job(int shares);
  void run_share(int share) noexcept;
  void serve(int share);
  void dismiss() noexcept;

  const void* job_ = nullptr;  ///< Null tells a thread to leave.
  void (*call_)(const void* job, int share) = nullptr;
  std::vector<Seat> seats_;  ///< The first is the caller's, and has no thread.
};

}  // namespace ddf::cpu
