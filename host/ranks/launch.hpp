// How a process joins those that mpirun or srun started with it, and how they end together.
#pragma once

#include <functional>
#include <memory>

#include "core/ranks.hpp"

namespace ddf {

/// This base class is a process that was started on its own.
class Launch : public Ranks {
 public:
  /// Every rank's last call, with its exit status. Of the ranks that failed, the first calls
  /// `report`. If others are still at work, it then ends the whole job and does not return.
  virtual void finish(int status, const std::function<void()>& report) const {
    if (status != 0) report();
  }
};

/// Starts MPI only if a launcher has started several processes. It throws an InputError unless MPI
/// joins them all, as they would overwrite each other's files.
std::unique_ptr<Launch> join_launch();

/// Defined by module_loader.cpp or by absent.cpp.
std::unique_ptr<Launch> join_mpi();

/// The entry of the module that holds mpi.cpp. The caller owns the result.
extern "C" [[gnu::visibility("default")]] Launch* ddf_new_mpi_launch();

}  // namespace ddf
