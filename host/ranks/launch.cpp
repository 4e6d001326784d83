#include "host/ranks/launch.hpp"

#include <cstdlib>
#include <string_view>

namespace ddf {
namespace {

bool counts_several(const char* variable) {
  const char* value = std::getenv(variable);
  return value != nullptr && std::string_view(value) != "1";
}

/// By Open MPI's mpirun, by MPICH's or `srun --mpi=pmi2`, or by `srun --mpi=pmix`.
bool launched_with_others() {
  return counts_several("OMPI_COMM_WORLD_SIZE") || counts_several("PMI_SIZE") ||
         (std::getenv("PMIX_RANK") != nullptr && counts_several("SLURM_STEP_NUM_TASKS"));
}

}  // namespace

std::unique_ptr<Launch> join_launch() {
  return launched_with_others() ? join_mpi() : std::make_unique<Launch>();
}

}  // namespace ddf
