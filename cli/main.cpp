#include <cstdio>
#include <new>
#include <string>

#include "cli/commands.hpp"
#include "host/ranks/launch.hpp"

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
  } catch (const ddf::InputError& error) {
    return {kBadInput, error.what()};
  } catch (const std::bad_alloc&) {
    return {kFailure, "out of memory; use fewer sequences, times or samples"};
  } catch (const std::exception& error) {
    return {kFailure, error.what()};
  }
}

}  // namespace

int main(int argc, char** argv) {
  auto launch = std::make_unique<ddf::Launch>();
  const Ending ending = attempt([&] {
    launch = ddf::join_launch();
    if (const auto arguments = ddf::cli::parse_arguments(argc, argv, launch->leads()))
      ddf::cli::execute(*arguments, *launch);
  });
  launch->finish(ending.status, [&] { ending.report(); });
  return ending.status;
}
