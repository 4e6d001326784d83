// Philox and Box–Muller are long runs of dependent instructions, so the processor needs several
// side by side. GCC would put them one after another, and lengthen each round by reordering its
// exclusive ors.
#if defined(__GNUC__) && !defined(__clang__)
#pragma GCC optimize("schedule-insns", "sched-pressure", "no-tree-reassoc")
#endif

#include "cpu/runtime/random.hpp"

#include "core/base/normal.hpp"

#define HWY_TARGET_INCLUDE "cpu/runtime/random.cpp"
#include "cpu/runtime/simd.hpp"

HWY_BEFORE_NAMESPACE();
namespace ddf::cpu::HWY_NAMESPACE {
namespace {

/// Word w of each lane's draw is at [w][lane].
using WordTile = std::uint32_t[4][kTile];

#if HWY_TARGET == HWY_SCALAR

void fill_words(const Stream& stream, std::uint32_t first_sample, std::uint32_t draw,
                WordTile& tile) {
  for (int lane = 0; lane < kTile; ++lane) {
    const Words words = stream.words(first_sample + lane, draw);
    tile[0][lane] = words.x;
    tile[1][lane] = words.y;
    tile[2][lane] = words.z;
    tile[3][lane] = words.w;
  }
}

#else

constexpr hn::RebindToUnsigned<Tag> kWords;
using WordVector = hn::Vec<decltype(kWords)>;
/// The vectors whose rounds are interleaved, as many as the registers hold.
constexpr int kTogether = HWY_TARGET <= HWY_AVX3 ? 4 : 2;

/// Philox's counters in the even lanes, which the widening multiplication reads. The odd lanes
/// hold rubbish. A compiler keeps all lanes full instead, and spends most of its time shuffling.
struct Counters {
  WordVector x, y, z, w;

  HWY_INLINE void round(WordVector key_low, WordVector key_high) {
    const auto first = hn::MulEven(x, hn::Set(kWords, 0xD2511F53));
    const auto second = hn::MulEven(z, hn::Set(kWords, 0xCD9E8D57));
    x = hn::Xor3(hn::Reverse2(kWords, hn::BitCast(kWords, second)), y, key_low);
    y = hn::BitCast(kWords, second);
    z = hn::Xor3(hn::Reverse2(kWords, hn::BitCast(kWords, first)), w, key_high);
    w = hn::BitCast(kWords, first);
  }
};

/// Stream::words for a tile of samples.
HWY_INLINE void fill_words(const Stream& stream, std::uint32_t first_sample, std::uint32_t draw,
                           WordTile& tile) {
  const std::uint64_t low = stream.offset(draw) / 4;
  const auto all = [](std::uint64_t word)
                       HWY_ATTR { return hn::Set(kWords, static_cast<std::uint32_t>(word)); };
  for (Index first = 0; first < kTile; first += kTogether * kLanes) {
    Counters even[kTogether];
    Counters odd[kTogether];
    for (int v = 0; v < kTogether; ++v) {
      const WordVector samples =
          hn::Add(all(stream.subsequence(first_sample + first + v * kLanes)), hn::Iota(kWords, 0));
      even[v] = {all(low), all(stream.step), samples, all(stream.series)};
      odd[v] = {even[v].x, even[v].y, hn::Reverse2(kWords, samples), even[v].w};
    }
    HWY_UNROLL(10)
    for (std::uint64_t round = 0; round < 10; ++round) {
      const WordVector key_low = all(stream.seed + round * 0x9E3779B9);
      const WordVector key_high = all((stream.seed >> 32) + round * 0xBB67AE85);
      for (int v = 0; v < kTogether; ++v) {
        even[v].round(key_low, key_high);
        odd[v].round(key_low, key_high);
      }
    }
    for (int v = 0; v < kTogether; ++v) {
      const Index lane = first + v * kLanes;
      hn::StoreU(hn::OddEven(hn::Reverse2(kWords, odd[v].x), even[v].x), kWords, tile[0] + lane);
      hn::StoreU(hn::OddEven(hn::Reverse2(kWords, odd[v].y), even[v].y), kWords, tile[1] + lane);
      hn::StoreU(hn::OddEven(hn::Reverse2(kWords, odd[v].z), even[v].z), kWords, tile[2] + lane);
      hn::StoreU(hn::OddEven(hn::Reverse2(kWords, odd[v].w), even[v].w), kWords, tile[3] + lane);
    }
  }
}

#endif

/// Box–Muller as to_normals has it, in short loops whose constants fit in the registers and whose
/// iterations overlap, which hides the latency of the division and the root.
HWY_INLINE void transform_pair(const std::uint32_t* first, const std::uint32_t* second,
                               Rows<float> normals) {
  HWY_ALIGN float radii[kTile];
  for (int lane = 0; lane < kTile; ++lane) radii[lane] = box_muller_radius(first[lane]);
  DDF_LANES
  for (int lane = 0; lane < kTile; ++lane) {
    const SineCosine direction = sine_cosine_of_turn(second[lane]);
    normals[0][lane] = radii[lane] * direction.sine;
    normals[1][lane] = radii[lane] * direction.cosine;
  }
}

void fill_normal_rows(Stream stream, Range samples, Range draws, Rows<float> normals) {
  HWY_ALIGN WordTile words;
  for (Index n = 0; n < draws.size; ++n) {
    for (Index lane = 0; lane < samples.size; lane += kTile) {
      fill_words(stream, static_cast<std::uint32_t>(samples.first + lane),
                 static_cast<std::uint32_t>(draws.first + n), words);
      for (int pair = 0; pair < 4; pair += 2)
        transform_pair(words[pair], words[pair + 1], {normals[4 * n + pair] + lane, normals.pitch});
    }
  }
}

}  // namespace
}  // namespace ddf::cpu::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace ddf::cpu {

HWY_EXPORT(fill_normal_rows);

void fill_normals(const Stream& stream, Range samples, Range draws, Rows<float> normals) {
  HWY_DYNAMIC_DISPATCH(fill_normal_rows)(stream, samples, draws, normals);
}

}  // namespace ddf::cpu
#endif
