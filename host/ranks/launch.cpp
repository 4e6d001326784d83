#include "host/ranks/launch.hpp"

#include <fmt/core.h>

#include <cstdlib>
#include <string>
#include <string_view>

#include "core/base/error.hpp"

namespace ddf {
namespace {

constexpr const char* kSlurmCount = "SLURM_STEP_NUM_TASKS";

/// How many processes a launcher says that it has started, and the variable that says so.
struct Started {
  long count = 1;
  std::string_view variable;
};

// The nearest launcher counts: inside a Slurm job, mpirun starts its own helpers with srun. Under
// `srun --pty` only the first task has a terminal, and what is typed there runs once.
Started started() {
  const bool interactive = std::getenv("SLURM_PTY_PORT") != nullptr;
  for (const std::string_view variable : {"OMPI_COMM_WORLD_SIZE", "PMI_SIZE", kSlurmCount}) {
    const char* value = std::getenv(std::string(variable).c_str());
    if (value != nullptr && !(interactive && variable == kSlurmCount))
      return {std::strtol(value, nullptr, 10), variable};
  }
  return {};
}

[[noreturn]] void refuse_apart(const Started& launch, const std::string& finding) {
  throw InputError(fmt::format(
      "{0} says that {1} processes were launched, but {2}, so they would overwrite each other's "
      "files. Use mpirun or srun --mpi=pmix; if they are meant to run apart, start each with "
      "env {0}=1",
      launch.variable, launch.count, finding));
}

}  // namespace

std::unique_ptr<Launch> join_launch() {
  const Started launch = started();
  if (launch.count <= 1) return std::make_unique<Launch>();
  // Some versions of Open MPI abort where others would make a world of one.
  if (launch.variable == kSlurmCount && std::getenv("PMIX_RANK") == nullptr)
    refuse_apart(launch, "srun gave them no way to find each other");
  std::unique_ptr<Launch> joined = join_mpi();
  if (joined->count() != launch.count)
    refuse_apart(launch, fmt::format("MPI has joined only {}", joined->count()));
  return joined;
}

}  // namespace ddf
