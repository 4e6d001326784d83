// Four floats in one 16-byte access, which takes a quarter of the load and store instructions.
#pragma once

#include <cuda_runtime.h>

namespace ddf::cuda {

constexpr int kQuad = 4;

/// The address must be a multiple of 16 bytes.
__device__ inline float4 load_quad(const float* address) {
  return *reinterpret_cast<const float4*>(address);
}
/// The kernel must not write this global memory, since the load may move ahead of any store.
__device__ inline float4 fetch_quad(const float* address) {
  return __ldg(reinterpret_cast<const float4*>(address));
}
__device__ inline void store_quad(float* address, float4 quad) {
  *reinterpret_cast<float4*>(address) = quad;
}

/// The address of a pair of floats must be a multiple of 8 bytes.
__device__ inline float2 load_pair(const float* address) {
  return *reinterpret_cast<const float2*>(address);
}
__device__ inline float2 fetch_pair(const float* address) {
  return __ldg(reinterpret_cast<const float2*>(address));
}

/// Loads an array that is meant to live in registers.
template <int Count>
__device__ void load_quads(const float* address, float (&values)[Count]) {
  static_assert(Count % kQuad == 0);
#pragma unroll
  for (int i = 0; i < Count; i += kQuad) {
    const float4 quad = load_quad(address + i);
    values[i] = quad.x;
    values[i + 1] = quad.y;
    values[i + 2] = quad.z;
    values[i + 3] = quad.w;
  }
}

/// The quad of element(0) … element(3).
template <class Element>
__device__ float4 make_quad(Element element) {
  return {element(0), element(1), element(2), element(3)};
}

template <class Function>
__device__ float4 map_quads(float4 a, float4 b, Function function) {
  return {function(a.x, b.x), function(a.y, b.y), function(a.z, b.z), function(a.w, b.w)};
}

/// Calls body(i, element i).
template <class Body>
__device__ void for_quad(float4 quad, Body body) {
  body(0, quad.x);
  body(1, quad.y);
  body(2, quad.z);
  body(3, quad.w);
}

__device__ inline void add_scaled(float4& sum, float factor, float4 quad) {
  sum = map_quads(sum, quad, [factor](float s, float x) { return s + factor * x; });
}

/// Adds the products one after another, each in one rounding.
__device__ inline void add_dot(float& sum, float4 a, float4 b) {
  sum = fmaf(a.w, b.w, fmaf(a.z, b.z, fmaf(a.y, b.y, fmaf(a.x, b.x, sum))));
}

__device__ inline float dot(float4 a, float4 b) {
  return a.x * b.x + a.y * b.y + a.z * b.z + a.w * b.w;
}

}  // namespace ddf::cuda
