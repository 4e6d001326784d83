#include "host/execution/cancellable.hpp"

#include <memory>
#include <utility>

#include "backend/forwarding.hpp"

namespace ddf {
namespace {

class CancellableBackend final : public ForwardingBackend {
 public:
  CancellableBackend(std::unique_ptr<Backend> inner, const Listeners& listeners)
      : ForwardingBackend(std::move(inner)), listeners_(listeners) {}

  void run(const Operation& operation) override {
    listeners_.throw_if_stopping();
    inner().run(operation);
  }
  // A training step is never cut short, so that its checkpoint is whole.
  std::unique_ptr<Recording> record(Operations operations) override {
    return inner().record(std::move(operations));
  }
  void run_together(std::span<const Operations> lists) override { inner().run_together(lists); }

 private:
  const Listeners& listeners_;
};

}  // namespace

Device cancellable(Device device, const Listeners& listeners) {
  return wrapped(std::move(device), [&listeners](std::unique_ptr<Backend> inner) {
    return std::make_unique<CancellableBackend>(std::move(inner), listeners);
  });
}

}  // namespace ddf
