#include "cli/program.hpp"

#include <cstdio>
#include <new>
#include <string>

#include "cli/commands.hpp"
#include "host/ranks/launch.hpp"

namespace ddf::cli {

int run_program(int argc, const char* const* argv) {
  constexpr int kFailure = 1;
  constexpr int kBadInput = 2;
  auto launch = std::make_unique<Launch>();
  int status = kFailure;
  std::string message;
  try {
    launch = join_launch();
    if (const auto arguments = parse_arguments(argc, argv, launch->leads()))
      execute(*arguments, *launch);
    status = 0;
  } catch (const InputError& error) {
    status = kBadInput;
    message = error.what();
  } catch (const std::bad_alloc&) {
    message = "out of memory; use fewer sequences, times or samples";
  } catch (const std::exception& error) {
    message = error.what();
  }
  launch->finish(status, [&] { std::fprintf(stderr, "ddf: error: %s\n", message.c_str()); });
  return status;
}

}  // namespace ddf::cli
