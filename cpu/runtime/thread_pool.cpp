#include "cpu/runtime/thread_pool.hpp"

#include <chrono>
#include <utility>

namespace ddf::cpu {
namespace {

// Longer than the gaps within a training step and than waking a thread takes, yet a small part of
// a time slice.
constexpr std::chrono::microseconds kSpin{100};

}  // namespace

// Each side writes its own flag before it reads the other's, so no wake-up is lost.
void ThreadPool::Signal::raise() {
  raised = true;
  if (!sleeping) return;
  const std::scoped_lock lock(mutex);
  woken.notify_one();
}

void ThreadPool::Signal::await() {
  const auto deadline = std::chrono::steady_clock::now() + kSpin;
  while (std::chrono::steady_clock::now() < deadline) {
    if (raised) return;
    std::this_thread::yield();  // the awaited thread may need this very core
  }
  std::unique_lock lock(mutex);
  sleeping = true;
  woken.wait(lock, [this] { return raised.load(); });
  sleeping = false;
}

ThreadPool::ThreadPool(int threads) : slots_(threads) {
  try {
    for (int share = 1; share < threads; ++share) {
      slots_[share].thread = std::thread([this, share] { serve(share); });
    }
  } catch (...) {
    stop();
    throw;
  }
}

ThreadPool::~ThreadPool() { stop(); }

void ThreadPool::stop() noexcept {
  job_ = nullptr;
  for (Slot& slot : slots_) {
    slot.offered.raise();
    if (slot.thread.joinable()) slot.thread.join();
  }
}

void ThreadPool::serve(int share) {
  Slot& slot = slots_[share];
  while (true) {
    slot.offered.await();
    if (!slot.offered.take()) continue;
    if (job_ == nullptr) return;
    run_share(share);
    slot.finished.raise();
  }
}

void ThreadPool::run_share(int share) noexcept {
  try {
    (*job_)(share);
  } catch (...) {
    slots_[share].failure = std::current_exception();
  }
}

void ThreadPool::run(int shares, const std::function<void(int)>& job) {
  job_ = &job;
  for (int share = 1; share < shares; ++share) slots_[share].offered.raise();
  for (int share = 0; share < shares; ++share) {
    slots_[share].taken_back = share == 0 || slots_[share].offered.take();
    if (slots_[share].taken_back) run_share(share);
  }
  std::exception_ptr failure;
  for (int share = 0; share < shares; ++share) {
    Slot& slot = slots_[share];
    if (!slot.taken_back) {
      slot.finished.await();
      slot.finished.take();
    }
    if (slot.failure) failure = std::exchange(slot.failure, nullptr);
  }
  if (failure) std::rethrow_exception(failure);
}

}  // namespace ddf::cpu
