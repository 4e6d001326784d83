#include "cli/program.hpp"

#include <cstdio>
#include <new>
#include <string>

#include "cli/commands.hpp"
#include "host/ranks/launch.hpp"

namespace ddf::cli {
namespace {

constexpr int kFailure = 1;
constexpr int kBadInput = 2;

struct Ending {
  int status = 0;
  std::string message;

  void report() const { std::fprintf(stderr, "ddf: error: %s\n", message.c_str()); }
};

Ending attempt(const std::function<void()>& work) {
  try {
    work();
    return {};
  } catch (const InputError& error) {
    return {kBadInput, error.what()};
  } catch (const std::bad_alloc&) {
    return {kFailure, "out of memory; use fewer sequences, times or samples"};
  } catch (const std::exception& error) {
    return {kFailure, error.what()};
  }
}

}  // namespace

int run_program(int argc, const char* const* argv) {
  auto launch = std::make_unique<Launch>();
  const Ending ending = attempt([&] {
    launch = join_launch();
    if (const auto arguments = parse_arguments(argc, argv, launch->leads()))
      execute(*arguments, *launch);
  });
  launch->finish(ending.status, [&] { ending.report(); });
  return ending.status;
}

}  // namespace ddf::cli
