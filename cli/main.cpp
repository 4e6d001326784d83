#include "cli/program.hpp"

int main(int argc, char** argv) { return ddf::cli::run_program(argc, argv); }
