// The numbers that a model is given at run time.
#pragma once

#include <vector>

namespace ddf {

/// What a model reads besides the state: the time, then the inputs, then the parameters. All are
/// given at run time, so none of them is compiled into a program.
using Context = std::vector<double>;

constexpr int kTimeEntry = 0;
constexpr int kFirstInputEntry = 1;

}  // namespace ddf
