#include "models/expression/cuda_source.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <map>
#include <span>
#include <vector>

namespace ddf {
namespace {

/// The C++ of apply_opcode, with the operands left open.
std::string_view cuda_pattern(Opcode code) {
  using enum Opcode;
  static const std::map<Opcode, std::string_view> patterns{
      {kAdd, "{} + {}"},
      {kSubtract, "{} - {}"},
      {kMultiply, "{} * {}"},
      {kDivide, "{} / {}"},
      {kCopy, "{}"},
      {kNegate, "-{}"},
      {kGate, "gated_product({}, {})"},
      {kLess, "is_less({}, {})"},
      {kMin, "min_or_nan({}, {})"},
      {kMax, "max_or_nan({}, {})"},
      {kIsPresent, "is_present({})"},
      {kAbs, "std::abs({})"},
      {kSqrt, "std::sqrt({})"},
      {kFloor, "std::floor({})"},
      {kPower, "std::pow({}, {})"},
      {kExp, "std::exp({})"},
      {kExpm1, "std::expm1({})"},
      {kLog, "std::log({})"},
      {kLog1p, "std::log1p({})"},
      {kSin, "std::sin({})"},
      {kCos, "std::cos({})"},
      {kTan, "std::tan({})"},
      {kAsin, "std::asin({})"},
      {kAcos, "std::acos({})"},
      {kAtan, "std::atan({})"},
      {kAtan2, "std::atan2({}, {})"},
      {kSinh, "std::sinh({})"},
      {kCosh, "std::cosh({})"},
      {kTanh, "std::tanh({})"},
      {kErf, "std::erf({})"},
      {kErfc, "std::erfc({})"},
      {kLogGamma, "log_gamma({})"},
      {kDigamma, "digamma({})"},
      {kTrigamma, "trigamma({})"},
      {kUnitQuantile, "unit_quantile({})"},
      {kPoisson, "poisson_quantile({}, {})"},
      {kGamma, "gamma_quantile({}, {})"},
      {kBinomial, "binomial_quantile({}, {}, {})"}};
  return patterns.at(code);
}

std::string cuda_number(double value) {
  if (std::isnan(value)) return "Real(NAN)";
  if (std::isinf(value)) return value > 0 ? "Real(INFINITY)" : "Real(-INFINITY)";
  return fmt::format("Real({})", value);
}

/// Prints one pass. Each result gets a variable of its own, so the compiler allots the registers.
class PassPrinter {
 public:
  PassPrinter(const Stencil::Pass& pass, int first_spare_plane)
      : pass_(pass), first_spare_plane_(first_spare_plane) {
    for (const Stencil::Read read : pass.reads) {
      if (read.shift != 0 && row_of(read.plane) == std::ssize(exchanged_))
        exchanged_.push_back(read.plane);
    }
  }

  const std::vector<int>& exchanged() const { return exchanged_; }

  /// The statements of some consecutive instructions. They end by storing the outputs among their
  /// results, and with `keeps_temporaries` all that a later part may read.
  std::string statements(std::span<const Instruction> part, bool keeps_temporaries) {
    names_.clear();
    std::string text;
    for (int count = 0; const Instruction& step : part) {
      if (step.code == Opcode::kConstant) {
        names_[step.target] = cuda_number(step.constant);
      } else if (step.code == Opcode::kUniform) {
        names_[step.target] = fmt::format("uniforms[{}]", step.third);
      } else {
        const std::string value = fmt::format(fmt::runtime(cuda_pattern(step.code)),
                                              name(step.left), name(step.right), name(step.third));
        names_[step.target] = fmt::format("t{}", count++);
        text += fmt::format("      const Real {} = {};\n", names_[step.target], value);
      }
    }
    for (const auto& [slot, value] : names_) {
      if (keeps_temporaries || slot < pass_.code.inputs + pass_.code.outputs)
        text += fmt::format("      {} = {};\n", place(slot), value);
    }
    return text;
  }

 private:
  Index row_of(int plane) const {
    return std::ranges::find(exchanged_, plane) - exchanged_.begin();
  }

  std::string name(int slot) const { return names_.contains(slot) ? names_.at(slot) : place(slot); }

  std::string place(int slot) const {
    if (slot < pass_.code.inputs) {
      const auto [plane, shift] = pass_.reads[slot];
      return shift == 0 ? fmt::format("own[{}]", plane)
                        : fmt::format("neighbour({}, {})", row_of(plane), shift);
    }
    const int output = slot - pass_.code.inputs;
    const int temporary = output - pass_.code.outputs;
    return fmt::format("own[{}]",
                       temporary < 0 ? pass_.writes[output] : first_spare_plane_ + temporary);
  }

  const Stencil::Pass& pass_;
  int first_spare_plane_;
  std::vector<int> exchanged_;
  std::map<int, std::string> names_;  ///< What the part has so far put in each slot.
};

/// Adds the pass's needs to the function's, and returns its text.
std::string print_pass(const Stencil& stencil, const Stencil::Pass& pass, Index longest_part,
                       CudaFunction& function) {
  PassPrinter printer(pass, stencil.planes);
  const std::vector<int>& exchanged = printer.exchanged();
  function.exchanged = std::max(function.exchanged, static_cast<int>(exchanged.size()));
  for (const Stencil::Read read : pass.reads)
    function.halo = std::max(function.halo, std::abs(read.shift));

  std::string text;
  if (!exchanged.empty())
    text += fmt::format("    team.exchange(planes, {});\n", fmt::join(exchanged, ", "));
  text += "    team.for_own_cells([&](Cell cell) {\n      const auto own = planes.of(cell);\n";
  if (!exchanged.empty()) text += "      const auto neighbour = team.neighbours(cell);\n";
  const Code& code = pass.code;
  if (std::ssize(code.code) <= longest_part)
    return text + printer.statements(code.code, false) + "    });\n";

  function.planes =
      std::max(function.planes, stencil.planes + code.slots - code.inputs - code.outputs);
  for (std::span rest = code.code; !rest.empty();) {
    const std::span part = rest.first(std::min(longest_part, std::ssize(rest)));
    rest = rest.subspan(part.size());
    text += fmt::format("      call_apart([=] {{\n{}      }});\n",
                        printer.statements(part, !rest.empty()));
  }
  return text + "    });\n";
}

}  // namespace

CudaFunction print_cuda(std::string_view name, const Stencil& stencil, int longest_part) {
  CudaFunction function{.planes = stencil.planes};
  std::string passes;
  int uniforms = 0;
  for (const Stencil::Pass& pass : stencil.passes) {
    passes += print_pass(stencil, pass, longest_part, function);
    for (const Instruction& step : pass.code.code) {
      if (step.code == Opcode::kUniform) uniforms = std::max(uniforms, step.third + 1);
    }
  }
  function.text = fmt::format(R"(struct {} {{
  static constexpr int kPlanes = {};
  static constexpr int kUniforms = {};

  static DDF_DEVICE void run(Team<Shape>& team, Planes<Shape, Real, kPlanes>& planes,
                         const UniformValues<Shape, kUniforms>& uniforms) {{
{}  }}
}};
)",
                              name, function.planes, uniforms, passes);
  return function;
}

}  // namespace ddf
