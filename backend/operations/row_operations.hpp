// Small steps on arrays [rows][samples], out of which the inputs of local networks are made.
#pragma once

#include <cstdint>
#include <limits>

#include "backend/operations/mlp_operations.hpp"

namespace ddf {

/// Stands in a table of rows where there is none.
constexpr std::int32_t kNoRow = -1;

/// Backend::copy and Backend::zero for words of four bytes, as an entry of a list.
struct CopyWords {
  Index count = 1;
  const std::uint32_t* source = nullptr;  ///< Null for zeros.
  std::uint32_t* destination = nullptr;
};

/// Each row of the output is the sum of the source's rows that its line of the table names.
struct GatherRows {
  Index rows = 1;
  int terms = 1;
  Index columns = 1;
  const std::int32_t* table = nullptr;  ///< [rows][terms]
  const float* source = nullptr;        ///< [any][columns]
  float* output = nullptr;              ///< [rows][columns]
  /// [columns]: the source's column for each of the output's; or null for the same.
  const std::int32_t* ancestors = nullptr;
  bool accumulate = false;
};

/// output = (input − shift) · scale, with a shift and a scale for each row of each group.
struct Standardize {
  Index rows = 1;
  Batch batch;
  const float* input = nullptr;  ///< [rows][samples]
  Standardization scaling;       ///< [rows][groups]; a null shift is zero, and a null scale one
  float* output = nullptr;       ///< May be the input.
  /// If finite, results are kept within ± this, and a NaN becomes zero.
  float limit = std::numeric_limits<float>::infinity();
  bool inverse = false;  ///< output = shift + input / scale
};

/// Keeps each row within its bounds. A NaN goes to their middle.
struct Confine {
  int rows = 1;
  Index columns = 1;
  const float* input = nullptr;   ///< [rows][columns]
  const float* bounds = nullptr;  ///< [rows][2]
  float* output = nullptr;        ///< May be the input.
};

/// Sums a product of two or three rows over each group.
struct ProductSums {
  static constexpr int kFactors = 3;
  Index rows = 1;
  Batch batch;
  /// [rows][kFactors]. Without a third the product is of two, and without a second it is zero.
  const std::int32_t* table = nullptr;
  const float* source = nullptr;  ///< [any][samples]
  float factor = 1;               ///< Multiplies each sum.
  float* sums = nullptr;          ///< [rows][groups]
};

/// Draws a record for each group, and gives its samples consecutive entries of that record, from a
/// random one on and round to the first. The record and that entry are to_index of the first two
/// words of the group's draw 0.
struct DrawRecords {
  Index rows = 1;
  Batch batch;
  Index records = 1;
  Index entries = 1;            ///< The entries of each record.
  const float* pool = nullptr;  ///< [records][entries][rows]
  Draws draws;
  float* drawn = nullptr;  ///< [rows][samples]
};

}  // namespace ddf
