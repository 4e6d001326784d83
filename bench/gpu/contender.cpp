// ddf's side of the GPU benchmark.
#include <CLI/CLI.hpp>
#include <cstdio>

#include "bench/gpu/entrants.hpp"
#include "bench/gpu/serving.hpp"

int main(int argc, char** argv) try {
  using namespace ddf;
  using namespace ddf::bench::gpu;
  std::vector<std::string> names;
  std::string place;
  std::string precision = "fp32";
  std::string problems;
  bool small = false;
  bool once = false;
  CLI::App app("Leaves a case's inputs and answers in this folder, and times it on request.");
  app.add_option("cases", names)->required();
  // There is no `auto`, which could put the CPU's time under a GPU's name.
  app.add_option("--device", place)->required()->check(CLI::IsMember({"cuda", "cpu"}));
  app.add_option("--precision", precision)->check(CLI::IsMember({"fp32", "tf32"}));
  app.add_option("--problems", problems, "The folder of the problem files")->required();
  app.add_flag("--small", small, "Sizes for rehearsing on a CPU");
  app.add_flag("--once", once, "Only run each case once, in the NVTX range `timed`");
  CLI11_PARSE(app, argc, argv);

  const Device device =
      open_device({.choice = place == "cuda" ? DeviceChoice::kCuda : DeviceChoice::kCpu,
                   .precision = precision == "tf32" ? Precision::kTf32 : Precision::kFp32,
                   .threads = 1},
                  [](const std::string& text) { throw InputError(text); });
  const Size size = small ? Size::kSmall : Size::kFull;
  for (const std::string& name : names) {
    const Entrant entrant = is_training(name)
                                ? training_entrant(device, training_case(name, size))
                                : filter_entrant(device, filter_case(name, size, problems));
    if (once) {
      const std::unique_ptr<Backend> marker = device.make_backend(1);
      const Phase range(*marker, "timed");
      entrant.work();
      entrant.wait();
    } else {
      write_safetensors("inputs.safetensors", entrant.inputs());
      serve(entrant.answers, entrant.work, entrant.wait);
    }
  }
  return 0;
} catch (const std::exception& error) {
  std::fputs(error.what(), stderr);
  std::fputc('\n', stderr);
  return 1;
}
