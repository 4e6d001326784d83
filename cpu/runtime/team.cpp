#include "cpu/runtime/team.hpp"

#include <chrono>
#include <utility>

namespace ddf::cpu {
namespace {

// Longer than the gaps within a training step and than waking a thread takes, yet a small part of
// a time slice.
constexpr std::chrono::microseconds kSpin{100};

}  // namespace

// Each side writes its own flag before it reads the other's, so no wake-up is lost.
void Team::Signal::raise() {
  raised = true;
  if (!sleeping) return;
  const std::scoped_lock lock(mutex);
  woken.notify_one();
}

void Team::Signal::await() {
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

Team::Team(int threads) : seats_(threads) {
  try {
    for (int share = 1; share < threads; ++share) {
      seats_[share].thread = std::thread([this, share] { serve(share); });
    }
  } catch (...) {
    dismiss();
    throw;
  }
}

Team::~Team() { dismiss(); }

void Team::dismiss() noexcept {
  job_ = nullptr;
  for (Seat& seat : seats_) {
    seat.offered.raise();
    if (seat.thread.joinable()) seat.thread.join();
  }
}

void Team::serve(int share) {
  Seat& seat = seats_[share];
  while (true) {
    seat.offered.await();
    if (!seat.offered.take()) continue;
    if (job_ == nullptr) return;
    run_share(share);
    seat.finished.raise();
  }
}

void Team::run_share(int share) noexcept {
  try {
    call_(job_, share);
  } catch (...) {
    seats_[share].failure = std::current_exception();
  }
}

void Team::run_job(int shares) {
  for (int share = 1; share < shares; ++share) seats_[share].offered.raise();
  for (int share = 0; share < shares; ++share) {
    seats_[share].taken_back = share == 0 || seats_[share].offered.take();
    if (seats_[share].taken_back) run_share(share);
  }
  std::exception_ptr failure;
  for (int share = 0; share < shares; ++share) {
    Seat& seat = seats_[share];
    if (!seat.taken_back) {
      seat.finished.await();
      seat.finished.take();
    }
    if (seat.failure) failure = std::exchange(seat.failure, nullptr);
  }
  if (failure) std::rethrow_exception(failure);
}

}  // namespace ddf::cpu
