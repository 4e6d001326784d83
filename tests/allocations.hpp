// Counts since the program began. A program that uses them has its operator new replaced.
#pragma once

#include <cstddef>

namespace ddf {

long allocations();
std::size_t allocated_bytes();

}  // namespace ddf
