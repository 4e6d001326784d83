// Takes the place of module_loader.cpp in a build without MPI.
#include "core/base/error.hpp"
#include "host/ranks/launch.hpp"

namespace ddf {

std::unique_ptr<Launch> join_mpi() {
  throw InputError(
      "several processes were launched, but this build has no MPI; install it and build with "
      "-DDDF_MPI=ON");
}

}  // namespace ddf
