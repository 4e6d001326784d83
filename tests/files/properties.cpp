#include <bit>
#include <random>
#include <set>

#include "host/files/io/safetensors.hpp"
#include "host/files/table_writer.hpp"
#include "tests/files/support.hpp"

namespace ddf::test {
namespace {

using Random = std::mt19937_64;

std::string awkward_text(Random& random) {
  constexpr const char* kPieces[] = {"a",  "ö",  "😀", "3", "-",      "+", "=",  "@",
                                     "'",  "\"", ",",  ";", " ",      "#", "\t", "\n",
                                     "\r", "\\", "|",  ".", "\u00A0", "NA"};
  std::string text;
  for (auto pieces = 1 + random() % 4; pieces > 0; --pieces) {
    text += kPieces[random() % std::size(kPieces)];
  }
  return text;
}

/// Any finite bit pattern, or now and then a missing value.
double awkward_number(Random& random) {
  const auto value = std::bit_cast<double>(random());
  return std::isfinite(value) && random() % 8 != 0 ? value : NAN;
}

std::vector<Sequence> awkward_sequences(Random& random) {
  std::set<std::string> labels;
  while (labels.size() < 12) labels.insert(awkward_text(random));
  std::vector<Sequence> sequences;
  for (const std::string& label : labels) {
    Sequence& sequence = sequences.emplace_back(Sequence{label});
    for (int k = 0; k < 3; ++k) {
      // All begin at zero, which shows that labels that are nearly alike are meant to differ.
      sequence.times.push_back(k * (1 + static_cast<double>(random() % 1000) / 2000));
      sequence.observations.push_back(awkward_number(random));
    }
  }
  return sequences;
}

void write(const std::filesystem::path& path, const std::string& column,
           const std::vector<Sequence>& sequences) {
  TableWriter writer(path, {"sequence", "t", column});
  for (const Sequence& sequence : sequences) {
    for (std::size_t k = 0; k < sequence.times.size(); ++k) {
      const double value = sequence.observations[k];
      writer.text(sequence.label);
      writer.number(sequence.times[k]);
      writer.number(std::isnan(value) ? std::nullopt : std::optional(value));
      writer.end_row();
    }
  }
  writer.commit();
}

std::string damaged(std::string bytes, Random& random) {
  for (auto edits = 1 + random() % 3; edits > 0 && !bytes.empty(); --edits) {
    const std::size_t at = random() % bytes.size();
    const char byte =
        random() % 2 == 0 ? static_cast<char>(random()) : bytes[random() % bytes.size()];
    bytes.replace(at, random() % 3, random() % 2, byte);
  }
  return bytes;
}

/// Any other outcome than a result or an InputError fails the test.
template <class Read>
int count_refusals(const std::string& original, Read read) {
  const Scratch scratch;
  Random random(2);
  int refusals = 0;
  for (int trial = 0; trial < 500; ++trial) {
    try {
      read(scratch.put(damaged(original, random)));
    } catch (const InputError&) {
      ++refusals;
    }
  }
  return refusals;
}

TEST_CASE("what is written reads back with the same labels and numbers") {
  const Scratch scratch;
  Random random(1);
  for (int trial = 0; trial < 100; ++trial) {
    const std::vector<Sequence> sequences = awkward_sequences(random);
    const std::string column = awkward_text(random) + "y";
    const auto path = scratch / (trial % 4 == 0 ? "out.npy" : "out.csv");
    write(path, column, sequences);
    CAPTURE(column);
    CHECK(spelled(read_observations(path, {"t", {column}}, {})) == spelled(sequences));
  }
}

TEST_CASE("a damaged table is refused or gives valid sequences") {
  const Scratch scratch;
  Random random(3);
  const auto read = [](const std::filesystem::path& path) {
    for (const Sequence& sequence : read_observations(path, {"t", {"y"}}, {})) {
      REQUIRE(sequence.observations.size() == sequence.times.size());
      for (std::size_t k = 0; k < sequence.times.size(); ++k) {
        REQUIRE((k == 0 || sequence.times[k - 1] <= sequence.times[k]));
        REQUIRE((std::isfinite(sequence.times[k]) && !std::isinf(sequence.observations[k])));
      }
    }
  };
  for (const char* name : {"out.csv", "out.npy"}) {
    write(scratch / name, "y", awkward_sequences(random));
    CHECK(count_refusals(contents(scratch / name), read) > 0);
  }
}

TEST_CASE("a damaged model is refused or gives tensors of their stated shape") {
  const Scratch scratch;
  write_safetensors(scratch / "model", {{{"k", "v"}}, {{"w", {{2, 3}, std::vector<float>(6)}}}});
  const auto read = [](const std::filesystem::path& path) {
    for (const auto& [name, tensor] : read_safetensors(path).tensors) {
      Index count = 1;
      for (const Index size : tensor.shape) count *= size;
      REQUIRE(std::visit([](const auto& v) { return std::ssize(v); }, tensor.values) == count);
    }
  };
  CHECK(count_refusals(contents(scratch / "model"), read) > 0);
}

}  // namespace
}  // namespace ddf::test
