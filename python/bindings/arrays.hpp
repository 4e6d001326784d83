// Results as NumPy arrays that own their memory. The rows of all sequences follow one another, so
// that one long sequence among many short ones takes no more memory than its rows do.
#pragma once

#include <nanobind/ndarray.h>

#include <memory>
#include <span>

#include "python/bindings/bindings.hpp"

namespace ddf::python {

template <class T>
auto array_of(std::vector<T> values, const std::vector<std::size_t>& shape) {
  values.reserve(1);  // NumPy wants an address even for nothing.
  auto held = std::make_unique<std::vector<T>>(std::move(values));
  T* data = held->data();
  const nb::capsule owner(held.get(),
                          [](void* own) noexcept { delete static_cast<std::vector<T>*>(own); });
  std::ignore = held.release();
  return nb::ndarray<nb::numpy, T>(data, shape.size(), shape.data(), owner).cast();
}

inline auto array_of(std::vector<double> values) {
  const std::size_t size = values.size();
  return array_of(std::move(values), {size});
}

/// The labels, the lengths, the times and any dates of the sequences.
nb::dict rows_of(std::span<const Sequence> sequences);

/// The arrays mean, sd, quantiles, log_evidence and ess, each [all rows][…].
nb::dict arrays_of(std::span<const std::vector<Estimate>> estimates, std::size_t width,
                   std::size_t levels);

}  // namespace ddf::python
