// One run of the benchmark: its device, which cases it takes, and its tables.
#pragma once

#include <filesystem>
#include <optional>
#include <string>
#include <vector>

#include "backend/device.hpp"
#include "bench/peer/peer.hpp"
#include "bench/timing.hpp"
#include "host/files/table_writer.hpp"

namespace ddf::bench {

struct Options {
  std::filesystem::path out = "build/bench";
  std::string python = "python3";          ///< With SciPy.
  std::string filters_python = "python3";  ///< With what install-filters names.
  std::vector<std::string> only;           ///< Beginnings of cases' names; none for all.
  bool check_only = false;
  bool kernels_only = false;
  int threads = 0;
  DeviceChoice device = DeviceChoice::kCpu;
};

/// Sets some of our work up on a back end, which outlives the result.
using Workload = std::function<std::function<void()>(Backend&)>;

/// Work that makes its own back ends.
using Job = std::function<void(const Device&)>;

struct Rival {
  std::string name;
  Trial trial;
};

class Session {
 public:
  explicit Session(Options options);

  const Options& options() const { return options_; }
  const Device& device() const { return device_; }
  double peak() const { return peak_; }
  peer::Place place() const { return {device_.is_gpu, device_.threads}; }
  bool wants(const std::string& name) const;

  /// A trial of ours with a back end of its own, on so many threads or on all.
  Trial ours(const Workload& workload, int threads = 0) const;
  Trial theirs(std::function<void()> work) const;

  /// Times our workload beside its rivals, and then each of its operations.
  void compare(const std::string& name, const Workload& workload, const std::vector<Rival>& rivals,
               int threads = 0);
  /// The same for a job. Returns our timing and the rival's.
  std::vector<Timing> compare_job(const std::string& name, const Device& device, const Job& job,
                                  const Rival& rival);
  /// Times a product in LibTorch, to show how near its BLAS comes to the peak.
  void rate_peer() const;
  void commit();

 private:
  /// Returns the FLOPs of one unit.
  double profile(const std::string& name, const Workload& workload, int threads);
  /// The same for work that is warm, and whose back ends add to `totals`.
  double profile(const std::string& name, const Profile& totals, const std::function<void()>& work);
  /// Times the trials and writes their rows. `own` takes all the threads of `device`.
  std::vector<Timing> report(const std::string& name, const Device& device, double flops,
                             const Trial& own, const std::vector<Rival>& rivals);

  Options options_;
  Device device_;
  double peak_ = 0;
  std::optional<TableWriter> results_, kernels_;
};

/// A preset with assignments.
Config configured(const std::string& preset, Budget budget,
                  const std::vector<std::string>& assignments);

/// Throws an Error unless |ours − theirs| ≤ tolerance · |theirs| in the Euclidean norm.
double require_agreement(const std::string& what, const std::vector<double>& ours,
                         const std::vector<double>& theirs, double tolerance);

}  // namespace ddf::bench
