// The whole public interface of the library. docs/cpp-api.md describes it.
#pragma once

#include "api.hpp"

namespace ddf {

// The library has classes of the same names inside, so the public ones have a namespace of their
// own.
using namespace api;

}  // namespace ddf
