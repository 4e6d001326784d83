#pragma once

#include <sys/wait.h>

#include <algorithm>

#include "tests/files/support.hpp"

namespace ddf::test {

constexpr const char* kTiny =
    " --set time.count=3 --set 'train={steps=4,substeps=2,batch=16,groups=4}' --set "
    "network.width=8";

struct Outcome {
  int status;
  std::string out, err;

  bool says(const std::string& part) const { return err.find(part) != std::string::npos; }
  std::string header() const { return out.substr(0, out.find('\n')); }
  auto rows() const { return std::ranges::count(out, '\n') - 1; }
};

/// A working folder, and a shell in which `ddf` is the program under test.
class Shell {
 public:
  Outcome operator()(const std::string& script) const {
    const std::string command = "cd '" + (folder_ / "").string() +
                                "' && PATH='" DDF_PROGRAM_FOLDER "':$PATH && { " + script +
                                "\n} >.out 2>.err";
    const int status = std::system(command.c_str());
    return {WIFEXITED(status) ? WEXITSTATUS(status) : -1, file(".out"), file(".err")};
  }

  Outcome must(const std::string& script) const {
    Outcome outcome = (*this)(script);
    REQUIRE_MESSAGE(outcome.status == 0, script, ": ", outcome.err);
    return outcome;
  }

  std::filesystem::path path(const std::string& name) const { return folder_ / name; }
  std::string file(const std::string& name) const { return contents(folder_ / name); }
  bool has(const std::string& name) const { return std::filesystem::exists(folder_ / name); }

 private:
  Scratch folder_;
};

}  // namespace ddf::test
