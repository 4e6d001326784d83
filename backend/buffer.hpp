// Typed arrays in a back end's memory, which free themselves.
#pragma once

#include <algorithm>
#include <memory>
#include <span>
#include <type_traits>
#include <vector>

#include "backend/backend.hpp"
#include "core/base/error.hpp"

namespace ddf {

/// An array in a back end's memory. The host may offset its pointer but not read through it.
template <class T>
class Buffer {
  static_assert(std::is_trivially_copyable_v<T>);

 public:
  /// Leaves the elements uninitialised.
  Buffer(Backend& backend, Index size)
      : memory_(static_cast<T*>(backend.allocate(bytes(std::max<Index>(size, 1)))), {&backend}),
        size_(size) {}

  Buffer(Backend& backend, const std::vector<T>& values) : Buffer(backend, std::ssize(values)) {
    upload(values);
  }

  T* data() { return memory_.get(); }
  const T* data() const { return memory_.get(); }
  Index size() const { return size_; }

  void zero() { backend().zero(data(), bytes(size_)); }

  void upload(std::span<const T> values, Index first = 0) {
    check_range(first, std::ssize(values));
    if (!values.empty()) backend().upload(data() + first, values.data(), values.size_bytes());
  }

  /// Makes values available to the operations of the current row of observations, and returns their
  /// address. They are staged if the back end can do that, and else uploaded to this buffer.
  const T* hold(std::span<const T> values) {
    if (const void* staged = backend().stage_input(values.data(), values.size_bytes()))
      return static_cast<const T*>(staged);
    reserve(std::ssize(values));
    upload(values);
    return data();
  }

  std::vector<T> download(Index first, Index count) const {
    check_range(first, count);
    std::vector<T> values(count);
    if (count > 0) backend().download(values.data(), data() + first, bytes(count));
    return values;
  }
  std::vector<T> download() const { return download(0, size_); }

  /// Makes room for `size` elements. What the buffer held is lost if it has to grow.
  void reserve(Index size) {
    if (size <= size_) return;
    Backend& owner = backend();
    memory_.reset();
    size_ = 0;
    *this = Buffer(owner, size);
  }

 private:
  struct Release {
    Backend* backend;
    void operator()(T* memory) const { backend->release(memory); }
  };

  static std::size_t bytes(Index count) { return static_cast<std::size_t>(count) * sizeof(T); }
  Backend& backend() const { return *memory_.get_deleter().backend; }
  void check_range(Index first, Index count) const {
    if (first < 0 || first + count > size_) throw Error("internal error: copy beyond a buffer");
  }

  std::unique_ptr<T, Release> memory_;
  Index size_;
};

/// A few numbers that an operation writes, and that the host reads before the next row. Asking for
/// several before reading any lets them come back together.
class Pending {
 public:
  explicit Pending(Backend& backend) : backend_(backend), own_(backend, 0) {}

  /// Returns the address at which the operation is to write so many numbers.
  double* expect(Index count) {
    count_ = count;
    place_ = static_cast<double*>(backend_.stage_result(count * sizeof(double)));
    if (place_ != nullptr) return place_;
    own_.reserve(count);
    return place_ = own_.data();
  }
  const double* place() const { return place_; }

  std::vector<double> get() const {
    std::vector<double> values(count_);
    backend_.download(values.data(), place_, count_ * sizeof(double));
    return values;
  }

 private:
  Backend& backend_;
  Buffer<double> own_;
  double* place_ = nullptr;
  Index count_ = 0;
};

}  // namespace ddf
