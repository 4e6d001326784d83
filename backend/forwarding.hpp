// The base of back ends that wrap another, to time, cancel or reuse it.
#pragma once

#include <memory>
#include <utility>

#include "backend/backend.hpp"

namespace ddf {

/// Passes all but the operations on to another back end. Lists and recordings come to `run` one
/// operation at a time, unless a subclass passes them on too.
class ForwardingBackend : public Backend {
 public:
  explicit ForwardingBackend(std::unique_ptr<Backend> inner) : inner_(std::move(inner)) {}

  std::string description() const override { return inner_->description(); }
  std::size_t batch_bytes() const override { return inner_->batch_bytes(); }

  void* allocate(std::size_t bytes) override { return inner_->allocate(bytes); }
  void release(void* memory) noexcept override { inner_->release(memory); }
  void upload(void* destination, const void* source, std::size_t bytes) override {
    inner_->upload(destination, source, bytes);
  }
  void download(void* destination, const void* source, std::size_t bytes) override {
    inner_->download(destination, source, bytes);
  }
  void copy(void* destination, const void* source, std::size_t bytes) override {
    inner_->copy(destination, source, bytes);
  }
  void zero(void* destination, std::size_t bytes) override { inner_->zero(destination, bytes); }

  std::unique_ptr<AllReduce> connect(const Ranks& ranks, float weight) override {
    return inner_->connect(ranks, weight);
  }

  void begin_phase(const char* name) override { inner_->begin_phase(name); }
  void end_phase() noexcept override { inner_->end_phase(); }

 protected:
  Backend& inner() { return *inner_; }
  /// Lets a destructor keep the inner back end alive.
  std::unique_ptr<Backend> take_inner() { return std::move(inner_); }

 private:
  std::unique_ptr<Backend> inner_;
};

}  // namespace ddf
