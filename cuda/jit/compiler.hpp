// NVRTC, NVIDIA's compiler of CUDA source at run time. It needs no GPU.
#pragma once

#include <functional>
#include <string>
#include <vector>

namespace ddf::cuda {

struct Compilation {
  std::string source;
  std::string file;  ///< Where a profiler will look for the source's lines.
  std::vector<std::string> options;
};

struct Compiled {
  std::string image;  ///< A cubin, or PTX for a virtual architecture.
  std::string log;
};

struct Compiler {
  std::string version;
  std::vector<int> architectures;  ///< Those that it knows, in rising order: 80 for sm_80.
  /// Throws an Error with the log if the source does not compile.
  std::function<Compiled(const Compilation&)> compile;
};

/// Throws an Error that says what is missing.
Compiler load_compiler();

}  // namespace ddf::cuda
