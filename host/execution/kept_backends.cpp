#include "host/execution/kept_backends.hpp"

#include <list>
#include <memory>
#include <mutex>
#include <utility>

#include "backend/forwarding.hpp"

namespace ddf {
namespace {

struct IdleBackends {
  std::mutex mutex;
  std::list<std::unique_ptr<Backend>> all;
};

class BorrowedBackend final : public ForwardingBackend {
 public:
  BorrowedBackend(std::unique_ptr<Backend> inner, std::shared_ptr<IdleBackends> idle)
      : ForwardingBackend(std::move(inner)), idle_(std::move(idle)) {}

  ~BorrowedBackend() override {
    place_.front() = take_inner();
    const std::scoped_lock lock(idle_->mutex);
    idle_->all.splice(idle_->all.begin(), place_);
  }

  void run(const Operation& operation) override { inner().run(operation); }
  double run_timed(const Operation& operation) override { return inner().run_timed(operation); }
  std::unique_ptr<Recording> record(Operations operations) override {
    return inner().record(std::move(operations));
  }
  void run_together(std::span<const Operations> lists) override { inner().run_together(lists); }

 private:
  std::shared_ptr<IdleBackends> idle_;
  /// Made beforehand, so that the destructor allocates nothing.
  std::list<std::unique_ptr<Backend>> place_{1};
};

std::unique_ptr<Backend> take_any(IdleBackends& idle) {
  const std::scoped_lock lock(idle.mutex);
  if (idle.all.empty()) return nullptr;
  std::unique_ptr<Backend> backend = std::move(idle.all.front());
  idle.all.pop_front();
  return backend;
}

}  // namespace

Device keeping_backends(Device gpu) {
  gpu.make_backend = [make = std::move(gpu.make_backend),
                      idle = std::make_shared<IdleBackends>()](int threads) {
    std::unique_ptr<Backend> backend = take_any(*idle);
    return std::make_unique<BorrowedBackend>(backend ? std::move(backend) : make(threads), idle);
  };
  return gpu;
}

}  // namespace ddf
