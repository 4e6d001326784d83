#include <CLI/CLI.hpp>
#include <cstdio>

#include "bench/cases.hpp"

int main(int argc, char** argv) try {
  using namespace ddf::bench;
  Options options;
  CLI::App app("Times ddf beside LibTorch, other filtering packages and the machine's peak.");
  app.add_option("cases", options.only, "Beginnings of the names of the cases to run");
  app.add_option("--out", options.out, "The folder of the tables");
  app.add_option("--python", options.python, "An interpreter that has SciPy");
  app.add_option("--filters-python", options.filters_python,
                 "An interpreter that has JAX, pypomp, statsmodels, DAPPER and pandas");
  app.add_option("--threads", options.threads)->check(CLI::Range(1, 1024));
  app.add_flag_callback(
      "--cuda", [&] { options.device = ddf::DeviceChoice::kCuda; }, "Run on the GPU, or fail");
  app.add_flag("--check", options.check_only, "Compare losses and gradients, and time nothing");
  app.add_flag("--kernels", options.kernels_only,
               "Time each operation against the roofline instead");
  CLI11_PARSE(app, argc, argv);

  Session session(options);
  if (options.kernels_only) {
    run_kernel_table(session);
    return 0;
  }
  run_training_cases(session);
  if (options.check_only) return 0;
  run_filtering_cases(session);
  run_formula_cases(session);
  run_package_cases(session);
  run_csv_cases(session);
  run_scaling_cases(session);
  run_cost_table(session);
  session.commit();
  return 0;
} catch (const std::exception& error) {
  std::fputs(error.what(), stderr);
  std::fputc('\n', stderr);
  return 1;
}
