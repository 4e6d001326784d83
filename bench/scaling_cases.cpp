#include <fmt/core.h>
#include <malloc.h>

#include <fstream>
#include <future>

#include "bench/cases.hpp"
#include "bench/our_step.hpp"

namespace ddf::bench {
namespace {

double status_megabytes(const std::string& key) {
  std::ifstream status("/proc/self/status");
  double kilobytes = 0;
  for (std::string word; status >> word;) {
    if (word == key && status >> kilobytes) return kilobytes / 1000;
  }
  throw Error("the system does not report " + key);
}

/// By how much a workload raises the process's resident memory at its highest.
double peak_megabytes(const Device& device, const Workload& workload) {
  malloc_trim(0);
  std::ofstream("/proc/self/clear_refs") << "5";  // forgets the peak so far
  const double before = status_megabytes("VmRSS:");
  const std::unique_ptr<Backend> backend = device.make_backend(device.threads);
  workload (*backend)();
  return status_megabytes("VmHWM:") - before;
}

/// What the machine gives to work that shares nothing: a copy on each of its threads.
Trial side_by_side(const Session& session, const Workload& workload) {
  std::vector<Trial> copies(session.device().threads);
  for (Trial& copy : copies) copy = session.ours(workload, 1);
  return [copies] {
    std::vector<std::future<double>> running;
    running.reserve(copies.size());
    for (const Trial& copy : copies) running.push_back(std::async(std::launch::async, copy));
    double rate = 0;
    for (std::future<double>& seconds : running) rate += 1 / seconds.get();
    return 1 / rate;
  };
}

void against_one_thread(Session& session, const std::string& name, const Workload& workload) {
  if (session.device().is_gpu || !session.wants(name)) return;
  session.compare(name, workload,
                  {{"ddf-one-thread", session.ours(workload, 1)},
                   {"ddf-copies", side_by_side(session, workload)}});
}

void against_ten_times(Session& session, const std::string& name, Index size,
                       const std::function<Workload(Index)>& sized) {
  if (!session.wants(name)) return;
  session.compare(name, sized(size), {{"ddf-ten-times", session.ours(sized(10 * size))}});
  if (session.device().is_gpu) return;
  fmt::print("{:<22}{:10.1f} MB{:26}{:10.1f} MB\n", "",
             peak_megabytes(session.device(), sized(size)), "",
             peak_megabytes(session.device(), sized(10 * size)));
}

}  // namespace

void run_scaling_cases(Session& session) {
  const auto particles = [](Index count) {
    return filtering(
        {configured("lorenz96-20", Budget::kQuick,
                    {"method=pf", "time.count=2", fmt::format("pf.particles={}", count)})},
        1);
  };
  const TrainedModel deep =
      random_model(*session.device().make_backend(1), configured("bistable", Budget::kPaper, {}));
  against_one_thread(session, "threads-train", training(paper_step("lorenz96-4")));
  against_one_thread(session, "threads-filter", filtering(deep, 64));
  against_one_thread(session, "threads-pf", particles(100'000));
  against_ten_times(session, "size-batch", 2048, [](Index batch) {
    return training(paper_step("lorenz96-4", {fmt::format("train.batch={}", batch)}));
  });
  against_ten_times(session, "size-particles", 20'000, particles);
  against_ten_times(session, "size-sequences", 16,
                    [&](Index count) { return filtering(deep, count); });
}

}  // namespace ddf::bench
