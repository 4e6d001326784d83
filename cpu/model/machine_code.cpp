#include "cpu/model/machine_code.hpp"

#if defined(DDF_XBYAK)
#include <hwy/targets.h>
#include <xbyak/xbyak.h>

#include <memory>
#include <type_traits>
#include <variant>
#include <vector>

#include "cpu/model/register_allocation.hpp"
#include "cpu/random.hpp"
#endif

namespace ddf::cpu {

#if defined(DDF_XBYAK)
namespace {

using Xbyak::Operand;
using Xbyak::Ymm;

/// Longer code takes as long to fetch as its links take to decode.
constexpr std::size_t kMostLinks = 1024;

/// Writes routines of AVX2 for the System V convention: the scalars are at rdi, the slots at rsi.
template <class T>
class Assembler : public Xbyak::CodeGenerator {
 public:
  explicit Assembler(std::size_t links)
      : CodeGenerator(links * kMostBytesOfLink, Xbyak::DontSetProtectRWE) {}

  Routine<T> write(std::span<const Link> links) {
    const std::vector<Homes> homes = find_homes(links);
    const auto routine = getCurr<Routine<T>>();
    endbr64();
    mov(eax, kRandomTile * sizeof(T) / kPassBytes);
    const void* pass = getCurr();
    for (std::size_t k = 0; k < links.size(); ++k) write(links[k], homes[k]);
    add(rsi, kPassBytes);
    dec(eax);
    jnz(pass);
    vzeroupper();
    ret();
    return routine;
  }

 private:
  static constexpr bool kIsFloat = std::is_same_v<T, float>;
  static constexpr std::size_t kVectorBytes = 32;
  /// The accumulator's registers come first, then the spare sets, and then the four with names.
  static constexpr int kRegisters = 4;
  static_assert(kRegisters * (1 + kSpareSets) + 4 == 16);
  static constexpr std::uint32_t kPassBytes = kRegisters * kVectorBytes;
  /// With room for the beginning and the end of a routine of its own.
  static constexpr std::size_t kMostBytesOfLink = std::size_t{64} * (kRegisters + 1);

  using Place = std::variant<Ymm, Xbyak::Address>;

  /// Of a row's vector `v` in this pass.
  Place place_of(int row, int home, int v) const {
    if (home != Link::kNone) return Ymm(kRegisters * (1 + home) + v);
    return ptr[rsi + row * sizeof(T) + v * kVectorBytes];
  }

  static const Operand& at(const Place& place) {
    if (const Ymm* home = std::get_if<Ymm>(&place)) return *home;
    return std::get<Xbyak::Address>(place);
  }

  void write(const Link& link, const Homes& homes) {
    const Action action = link.action();
    if (link.p_is_scalar()) broadcast(p_, link.p);
    if (link.q_is_scalar()) broadcast(q_, link.q);
    if (action == Action::kNegate || action == Action::kAbs) set_to_signs(p_);
    for (int v = 0; v < kRegisters; ++v) {
      const Ymm a(v);
      if (link.load != Link::kNone) vmovups(a, at(place_of(link.load, homes.load, v)));
      act(action, a, at(link.p_is_scalar() ? p_ : place_of(link.p, homes.p, v)),
          at(link.q_is_scalar() ? q_ : place_of(link.q, homes.q, v)));
      if (link.store != Link::kNone)
        std::visit([&](const auto& to) { vmovups(to, a); }, place_of(link.store, homes.store, v));
    }
  }

  void act(Action action, const Ymm& a, const Operand& p, const Operand& q) {
    switch (action) {
      case Action::kAdd:
        return plus(a, a, p);
      case Action::kSubtract:
        return minus(a, a, p);
      case Action::kSubtractFrom:
        return minus(a, in_register(p), a);
      case Action::kMultiply:
        return times(a, a, p);
      case Action::kDivide:
        return over(a, a, p);
      case Action::kDivideInto:
        return over(a, in_register(p), a);
      case Action::kMin:
        kIsFloat ? vminps(spare_, a, p) : vminpd(spare_, a, p);
        return take_spare_unless_nan(a);
      case Action::kMax:
        kIsFloat ? vmaxps(spare_, a, p) : vmaxpd(spare_, a, p);
        return take_spare_unless_nan(a);
      case Action::kMultiplyAdd:
        times(a, a, p);
        return plus(a, a, q);
      case Action::kAddProduct:
        times(spare_, in_register(p), q);
        return plus(a, a, spare_);
      case Action::kSubtractProduct:
        times(spare_, in_register(p), q);
        return minus(a, a, spare_);
      case Action::kKeep:
        return;
      case Action::kNegate:
        return vxorps(a, a, p_);
      case Action::kAbs:
        return vandnps(a, p_, a);
      case Action::kSqrt:
        return kIsFloat ? vsqrtps(a, a) : vsqrtpd(a, a);
      case Action::kSquare:
        return times(a, a, a);
    }
  }

  void plus(const Ymm& to, const Ymm& a, const Operand& b) {
    kIsFloat ? vaddps(to, a, b) : vaddpd(to, a, b);
  }
  void minus(const Ymm& to, const Ymm& a, const Operand& b) {
    kIsFloat ? vsubps(to, a, b) : vsubpd(to, a, b);
  }
  void times(const Ymm& to, const Ymm& a, const Operand& b) {
    kIsFloat ? vmulps(to, a, b) : vmulpd(to, a, b);
  }
  void over(const Ymm& to, const Ymm& a, const Operand& b) {
    kIsFloat ? vdivps(to, a, b) : vdivpd(to, a, b);
  }

  void broadcast(const Ymm& to, int scalar) {
    const Xbyak::Address from = ptr[rdi + scalar * sizeof(T)];
    kIsFloat ? vbroadcastss(to, from) : vbroadcastsd(to, from);
  }

  void set_to_signs(const Ymm& to) {
    vpcmpeqd(to, to, to);
    kIsFloat ? vpslld(to, to, 31) : vpsllq(to, to, 63);
  }

  /// The processor's minimum and maximum keep only a NaN in their second operand.
  void take_spare_unless_nan(const Ymm& a) {
    kIsFloat ? vcmpunordps(mask_, a, a) : vcmpunordpd(mask_, a, a);
    vblendvps(a, spare_, a, mask_);
  }

  Ymm in_register(const Operand& operand) {
    if (operand.isYMM()) return Ymm(operand.getIdx());
    vmovups(spare_, operand);
    return spare_;
  }

  const Ymm p_{12}, q_{13}, spare_{14}, mask_{15};
};

}  // namespace

bool can_assemble() {
  // Highway gives the better targets the lower bits.
  return (hwy::SupportedTargets() & (2 * HWY_AVX2 - 1)) != 0;
}

template <class T>
void assemble(ChainedCode& code) {
  std::size_t links = 0;
  for (const Passage& passage : code.passages) links += passage.links.size();
  if (links == 0 || links > kMostLinks || !can_assemble()) return;
  const auto assembler = std::make_shared<Assembler<T>>(links);
  std::vector<Routine<T>> routines;
  routines.reserve(code.passages.size());
  for (const Passage& passage : code.passages)
    routines.push_back(passage.links.empty() ? nullptr : assembler->write(passage.links));
  if (!assembler->setProtectModeRE(/*throwException=*/false)) return;
  code.memory.push_back(assembler);
  for (std::size_t k = 0; k < routines.size(); ++k)
    std::get<Routine<T>>(code.passages[k].routines) = routines[k];
}

#else

bool can_assemble() { return false; }

template <class T>
void assemble(ChainedCode& /*code*/) {}

#endif

template void assemble<float>(ChainedCode& code);
template void assemble<double>(ChainedCode& code);

}  // namespace ddf::cpu
