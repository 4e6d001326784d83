#include "cuda/paths/kernel_source.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <bit>
#include <limits>
#include <vector>

#include "models/expression/cuda_source.hpp"
#include "models/step_program.hpp"

namespace ddf::cuda {
namespace {

/// A shorter ring fits the registers of one thread, which then needs no barriers.
constexpr int kLeastCells = 8;
/// This leaves each thread of a ring 128 registers.
constexpr int kMostRingThreads = 512;
/// Small blocks spread a training batch over more multiprocessors.
constexpr int kSingleCellThreads = 64;
/// A thread with more planes, or a pass with more instructions, works in scratch memory. Its
/// registers would spill anyway, and the time to compile grows faster than their number.
constexpr int kMostHeldPlanes = 160;
constexpr int kLongestWholePass = 2000;
constexpr int kLongestPart = 400;

/// A program, and the lengths of the arrays that its inputs and outputs form.
struct ModelFunction {
  std::string_view name;
  const Code& code;
  std::vector<int> inputs, outputs;
};

/// What a kernel's template is instantiated with, before the ring is known.
struct KernelPlan {
  std::string_view name, argument;
  bool precise = false;
  std::vector<ModelFunction> functions;
  /// Arrays, of which the kernel is told the rows in one cell.
  std::vector<std::pair<std::string_view, int>> rows;
  std::pair<std::string_view, bool> flag;
  int channels = 0;  ///< Each keeps the normal numbers of several substeps, in planes of its own.
};

/// How a block's threads share a tile of samples; see cuda/paths/team.cuh.
struct TeamLayout {
  int cells, own_cells, members, columns;

  explicit TeamLayout(int ring_cells)
      : cells(ring_cells),
        own_cells(static_cast<int>(ceil_div(cells, kMostRingThreads))),
        members(static_cast<int>(ceil_div(cells, own_cells))),
        columns(cells == 1 ? kSingleCellThreads
                           : static_cast<int>(std::bit_floor(static_cast<unsigned>(
                                 std::min(kMostRingThreads / members, 32))))) {}
};

bool needs_scratch(const std::vector<Stencil>& stencils, const TeamLayout& team) {
  int planes = 0;
  for (const Stencil& stencil : stencils) {
    planes += stencil.planes * team.own_cells;
    for (const Stencil::Pass& pass : stencil.passes) {
      if (std::ssize(pass.code.code) > kLongestWholePass) return true;
    }
  }
  return planes > kMostHeldPlanes;
}

std::string shape_text(const KernelPlan& plan, const TeamLayout& team, const CudaFunction& needs) {
  std::string text =
      fmt::format("using Real = {};\n\nstruct Shape {{\n  using Real = cuda::Real;\n",
                  plan.precise ? "double" : "float");
  const auto add = [&](std::string_view name, Index value) {
    text += fmt::format("  static constexpr int {} = {};\n", name, value);
  };
  add("kCells", team.cells);
  add("kMembers", team.members);
  add("kColumns", team.columns);
  add("kHalo", needs.halo);
  add("kExchanged", needs.exchanged);
  add("kScratchPlanes", needs.planes);
  for (const auto& [name, length] : plan.rows) add(name, ceil_div(length, team.cells));
  return text + fmt::format("  static constexpr bool {} = {};\n}};\n\n", plan.flag.first,
                            plan.flag.second);
}

/// Without the second launch bound, ptxas spills a few registers to fit one more block.
std::string entry_text(const KernelPlan& plan, int threads, bool takes_table) {
  std::string arguments = "Shape";
  for (const ModelFunction& function : plan.functions)
    arguments += fmt::format(", {}", function.name);
  return fmt::format(
      "extern \"C\" __global__ void __launch_bounds__({}, 1) ddf_{}(const ModelTask<{}>{}) {{\n"
      "  {}<{}>({});\n}}\n",
      threads, plan.name, plan.argument, takes_table ? "* __restrict__ tasks" : " task", plan.name,
      arguments,
      takes_table ? fmt::format("ModelTask<{}>(tasks[blockIdx.z])", plan.argument) : "task");
}

KernelSource source_of(const KernelPlan& plan, const std::vector<Stencil>& stencils,
                       bool takes_table) {
  const TeamLayout team(stencils.front().cells);
  const bool in_scratch = needs_scratch(stencils, team);
  // A ring always has a row of shared memory, through which it can form a sum.
  CudaFunction all{.planes = kSubstepsPerDraw * plan.channels / team.cells,
                   .exchanged = team.cells > 1 ? 1 : 0};
  for (std::size_t k = 0; k < stencils.size(); ++k) {
    const CudaFunction function = print_cuda(plan.functions[k].name, stencils[k],
                                             in_scratch ? kLongestPart : kLongestWholePass);
    all = {all.text + function.text + "\n", all.planes + function.planes,
           std::max(all.halo, function.halo), std::max(all.exchanged, function.exchanged)};
  }
  all.planes = in_scratch ? all.planes * team.own_cells : 0;

  const int threads = team.members * team.columns;
  const std::size_t row_bytes =
      (plan.precise ? sizeof(double) : sizeof(float)) * (team.cells + 2 * all.halo) * team.columns;
  return {fmt::format("ddf_{}", plan.name),
          fmt::format("{}\nnamespace ddf::cuda {{\n\n{}{}{}\n}}  // namespace ddf::cuda\n",
                      kernel_templates(), shape_text(plan, team, all), all.text,
                      entry_text(plan, threads, takes_table)),
          {threads, team.columns, 2 * row_bytes * all.exchanged, Index{all.planes} * threads}};
}

std::vector<Stencil> stencils_of(const KernelPlan& plan, int least_cells) {
  std::vector<Stencil> stencils;
  stencils.reserve(plan.functions.size());
  for (const ModelFunction& function : plan.functions)
    stencils.push_back(as_stencil(function.code, function.inputs, function.outputs, least_cells));
  return stencils;
}

/// One thread takes a whole sample if the functions are not rings of the same cells, or if their
/// exchanges do not fit in shared memory.
KernelSource source_of(const KernelPlan& plan, const KernelTarget& target) {
  const std::vector<Stencil> rings = stencils_of(plan, kLeastCells);
  if (rings.front().cells == rings.back().cells) {
    KernelSource source = source_of(plan, rings, target.takes_table);
    if (source.block.shared_bytes <= target.shared_memory) return source;
  }
  return source_of(plan, stencils_of(plan, std::numeric_limits<int>::max()), target.takes_table);
}

KernelPlan plan_of(const Substeps& steps) {
  const StepProgram& step = *steps.program;
  const int d = steps.dimension;
  return {.name = "propagate",
          .argument = "Propagate",
          .precise = steps.uniforms.precise,
          .functions = {{"Step", step.program, {d, step.channels}, {d, step.is_euler ? d : 0}}},
          .rows = {{"kStates", d}, {"kChannels", step.channels}},
          .flag = {"kIsEuler", step.is_euler},
          .channels = step.channels};
}

}  // namespace

KernelSource kernel_source(const Propagate& op, const KernelTarget& target) {
  return source_of(plan_of(op.steps), target);
}

KernelSource kernel_source(const DrawnPaths& op, const KernelTarget& target) {
  const SimulatePaths& paths = op.paths;
  const int d = paths.steps.dimension;
  const int diffusions = paths.terms.coupled ? d * d : d;
  KernelPlan plan = plan_of(paths.steps);
  plan.name = "simulate_paths";
  plan.argument = "DrawnPaths";
  plan.precise = plan.precise || paths.term_uniforms.precise;
  plan.functions.push_back({"Coefficients", *paths.coefficients, {d}, {d, d, 1, diffusions}});
  plan.rows.emplace_back("kDiffusions", diffusions);
  return source_of(plan, target);
}

KernelSource kernel_source(const RunProgram& op, const KernelTarget& target) {
  const Program& program = *op.program;
  const int unread = program.inputs - op.dimension - op.given_rows - op.normals;
  return source_of({.name = "run_program",
                    .argument = "RunProgram",
                    .precise = op.uniforms.precise,
                    .functions = {{"Function",
                                   program,
                                   {op.dimension, op.given_rows, unread, op.normals},
                                   {op.value_rows, program.outputs - op.value_rows}}},
                    .rows = {{"kStates", op.dimension},
                             {"kGiven", op.given_rows},
                             {"kUnread", unread},
                             {"kNormals", op.normals},
                             {"kValues", op.value_rows},
                             {"kGradients", op.gradient == nullptr ? 0 : op.dimension}},
                    .flag = {"kValueIsSum", op.value_rows == 1}},
                   target);
}

}  // namespace ddf::cuda
