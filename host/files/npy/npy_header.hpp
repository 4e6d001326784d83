// The header of NumPy's .npy format: a Python dictionary that describes the array.
#pragma once

#include <string>
#include <string_view>
#include <vector>

#include "host/files/table/table.hpp"

namespace ddf {

constexpr std::string_view kNpyMagic = "\x93NUMPY";

struct NpyField {
  std::string name;
  char kind = 'f';  ///< NumPy's letter: f, i and u for numbers, U and S for text, M for dates.
  std::size_t bytes = 8;
  bool big_endian = false;
  std::string unit;  ///< The unit of dates, in its brackets: [D], [ns].
};

struct NpyHeader {
  bool structured = false;
  std::vector<NpyField> fields;  ///< A plain array has one, without a name.
  std::vector<std::size_t> shape;
  bool fortran_order = false;
};

/// Parses the header, and removes it from the front of `bytes`.
NpyHeader take_npy_header(std::string_view& bytes, const Source& source);

/// Spells the header of a little-endian structured array of one dimension.
std::string npy_header_bytes(const std::vector<NpyField>& fields, std::size_t rows);

}  // namespace ddf
