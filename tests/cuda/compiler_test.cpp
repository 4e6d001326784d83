// What NVRTC itself makes of the kernels, and the cache of its results. Neither needs a GPU.
#include "cuda/jit/compiler.hpp"

#include <doctest/doctest.h>
#include <fmt/core.h>
#include <unistd.h>

#include <atomic>
#include <chrono>
#include <fstream>
#include <map>
#include <regex>
#include <set>
#include <thread>

#include "backend/check/trial.hpp"
#include "backend/forwarding.hpp"
#include "core/base/stopwatch.hpp"
#include "cuda/jit/cache.hpp"
#include "cuda/paths/kernel_source.hpp"
#include "tests/cuda/problem_cases.hpp"
#include "tests/reference/reference_backend.hpp"

namespace ddf::cuda {
namespace {

namespace fs = std::filesystem;

/// Notes the source of each kernel that a GPU would compile.
class SourceCollector final : public ForwardingBackend {
 public:
  explicit SourceCollector(bool takes_table)
      : ForwardingBackend(std::make_unique<ReferenceBackend>()), target_{96 << 10, takes_table} {}

  void run(const Operation& operation) override {
    if (const auto* op = std::get_if<Propagate>(&operation)) add(*op);
    if (const auto* op = std::get_if<SimulatePaths>(&operation)) add(DrawnPaths{*op});
    if (const auto* op = std::get_if<RunProgram>(&operation)) add(*op);
    inner().run(operation);
  }

  std::vector<KernelSource> sources;

 private:
  void add(const auto& op) { sources.push_back(kernel_source(op, target_)); }

  KernelTarget target_;
};

std::vector<KernelSource> sources_of(const check::Case& test, bool takes_table = false) {
  SourceCollector collector(takes_table);
  {
    check::Trial trial(collector, Precision::kFp32);
    test.run(trial);
  }
  return collector.sources;
}

/// What ptxas reports of a kernel and the functions that it calls.
struct Resources {
  int registers = 0, spilled_bytes = 0;
};

Resources compile_verbosely(const Compiler& compiler, const KernelSource& source,
                            int architecture) {
  Compilation job{source.text, "model.cu", options_for(compiler, architecture)};
  job.options.emplace_back("--ptxas-options=-v");
  const Compiled compiled = compiler.compile(job);
  CHECK(compiled.image.starts_with("\177ELF"));
  CHECK(compiled.image.find(source.name) != std::string::npos);
  CHECK(compiled.image.find(".debug_line") != std::string::npos);
  const auto total = [&](const char* pattern) {
    const std::regex figure(pattern);
    std::sregex_iterator found(compiled.log.begin(), compiled.log.end(), figure);
    REQUIRE_MESSAGE(found != std::sregex_iterator(), compiled.log);
    int sum = 0;
    for (; found != std::sregex_iterator(); ++found) sum += std::stoi((*found)[1]);
    return sum;
  };
  return {total("Used (\\d+) registers"), total("(\\d+) bytes spill stores")};
}

TEST_CASE("every preset and example compiles for sm_80 and sm_90 without a spill") {
  const Compiler compiler = load_compiler();
  for (const check::Case& test : shipped_problem_cases()) {
    for (const int architecture : {80, 90}) {
      // Filters launch tables of tasks, and trainers single ones.
      for (const KernelSource& source : sources_of(test, architecture == 80)) {
        const Stopwatch stopwatch;
        const Resources used = compile_verbosely(compiler, source, architecture);
        fmt::print("{:20} sm_{} {:19} {:3} threads {:3} registers {:5.2f} s\n", test.name,
                   architecture, source.name, source.block.threads, used.registers,
                   stopwatch.seconds());
        CHECK_MESSAGE(used.spilled_bytes == 0, test.name, ", ", source.name);
      }
    }
  }
}

TEST_CASE("so do the models of the shared table, which call every function") {
  const Compiler compiler = load_compiler();
  std::set<std::string> seen;
  for (const check::Case& test : check::cases()) {
    if (!std::regex_search(test.name, std::regex("^(propagate|paths|observe|likelihood)/")))
      continue;
    for (const KernelSource& source : sources_of(test)) {
      if (seen.insert(source.text).second)
        CHECK_MESSAGE(compile_verbosely(compiler, source, 90).spilled_bytes == 0, test.name);
    }
  }
  CHECK(seen.size() > 10);
}

check::Case ring_case(int sites, double forcing, const char* damping = "1") {
  return problem_case(
      fmt::format("model = {{dimension = {}, drift = 'x[i-1] * (x[i+1] - x[i-2]) - {} * x[i] + f', "
                  "diffusion = 1}}\n"
                  "parameters.f = {}\nprior = {{mean = 0, variance = 1}}\ntime.step = 0.01\n"
                  "observation = {{every = 1, function = 'x[i]', variance = 1}}",
                  sites, damping, forcing));
}

TEST_CASE("a parameter is no part of the source, and a ring's source does not grow with it") {
  const KernelSource source = sources_of(ring_case(40, 8)).front();
  CHECK(source.block.threads == 40 * source.block.samples);
  CHECK(sources_of(ring_case(40, 7.5)).front().text == source.text);
  CHECK(sources_of(ring_case(400, 8)).front().text.size() <= source.text.size() + 8);
}

TEST_CASE("a model too large for registers compiles in parts") {
  const KernelSource source = sources_of(ring_case(300, 8, "1 / i")).front();
  CHECK(source.block.scratch > 0);
  CHECK(compile_verbosely(load_compiler(), source, 90).registers > 0);
}

TEST_CASE("a GPU that is newer than the compiler gets PTX, and a mistake gives the log") {
  const Compiler compiler = load_compiler();
  CHECK(cached_image(compiler, "__global__ void k() {}", 999, {}).find(".entry") !=
        std::string::npos);
  CHECK_THROWS_WITH(cached_image(compiler, "int x = nothing;", 80, {}),
                    doctest::Contains("nothing"));
}

/// A compiler that only counts its calls, and a folder for its results.
struct CountedCache {
  std::atomic<int> calls = 0;
  Compiler compiler{"first", {80, 90}, [this](const Compilation& job) {
                      ++calls;
                      std::this_thread::sleep_for(std::chrono::milliseconds(20));
                      return Compiled{job.source + job.options.front()};
                    }};
  fs::path folder = fs::temp_directory_path() / fmt::format("ddf-kernels-{}", getpid());

  ~CountedCache() { fs::remove_all(folder); }

  std::string image(const std::string& source = "a", int architecture = 80) const {
    return cached_image(compiler, source, architecture, folder);
  }
  fs::path file(const std::string& extension) const {
    for (const auto& entry : fs::directory_iterator(folder)) {
      if (entry.path().extension() == extension) return entry.path();
    }
    return {};
  }
};

TEST_CASE_FIXTURE(CountedCache,
                  "a kernel is compiled once for a source, architecture and compiler") {
  std::vector<std::string> images(4);
  {
    std::vector<std::jthread> threads;
    threads.reserve(images.size());
    for (std::string& own : images) threads.emplace_back([&] { own = image(); });
  }
  CHECK(images == std::vector<std::string>(4, "a--gpu-architecture=sm_80"));
  CHECK(calls == 1);
  CHECK(std::ifstream(file(".cu")).get() == 'a');
  CHECK(image("b") == "b--gpu-architecture=sm_80");
  CHECK(image("a", 90) == "a--gpu-architecture=sm_90");
  compiler.version = "second";
  image();
  CHECK(calls == 4);
}

TEST_CASE_FIXTURE(CountedCache, "a damaged file is replaced, and a folder need not be writable") {
  const std::string whole = image();
  fs::resize_file(file(".cubin"), 20);
  CHECK(image() == whole);
  std::fstream(file(".cubin")) << 'b';
  CHECK(image() == whole);
  CHECK(image() == whole);
  CHECK(calls == 3);
  CHECK(cached_image(compiler, "a", 80, file(".cu") / "below a file") == whole);
}

}  // namespace
}  // namespace ddf::cuda
