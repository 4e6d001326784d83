#include "host/files/io/safetensors.hpp"

#include <cstdint>

#include "tests/files/support.hpp"

namespace ddf::test {
namespace {

std::string file_with(const std::string& header, const std::string& data) {
  return bytes_of<std::uint64_t>({header.size()}) + header + data;
}

std::string one_tensor(const std::string& type, const std::string& shape,
                       const std::string& offsets) {
  return file_with(R"({"w":{"dtype":")" + type + R"(","shape":)" + shape + R"(,"data_offsets":)" +
                       offsets + "}}",
                   std::string(8, '\0'));
}

std::string sample() {
  return file_with(R"({"__metadata__":{"note":"ö\n"},)"
                   R"("a":{"data_offsets":[8,16],"dtype":"F32","shape":[1,2]},)"
                   R"("b":{"data_offsets":[0,8],"dtype":"F64","shape":[]}}    )",
                   bytes_of<double>({0.1}) + bytes_of<float>({1, -2}));
}

TEST_CASE("tensors are written and read as the format lays them out") {
  const Scratch scratch;
  write_safetensors(scratch / "model", {{{"note", "ö\n"}},
                                        {{"a", {{1, 2}, std::vector<float>{1, -2}}},
                                         {"b", {{}, std::vector<double>{0.1}}}}});
  CHECK(contents(scratch / "model") == sample());

  const TensorFile file = read_safetensors(scratch.put(sample()));
  CHECK(file.metadata.at("note") == "ö\n");
  CHECK(file.tensors.at("a").shape == std::vector<Index>{1, 2});
  CHECK(std::get<std::vector<float>>(file.tensors.at("a").values) == std::vector<float>{1, -2});
  CHECK(std::get<std::vector<double>>(file.tensors.at("b").values) == std::vector{0.1});
}

TEST_CASE("a file cut at any byte is called truncated") {
  const Scratch scratch;
  for (std::size_t size = 1; size < sample().size(); ++size) {
    check_refusal([&] { read_safetensors(scratch.put(sample().substr(0, size))); }, "is truncated");
  }
}

TEST_CASE("foreign and inconsistent files are refused with their cause") {
  const std::pair<std::string, std::string> faults[] = {
      {"", "is empty"},
      {"t,y1\n0.1,2\n", "is not a safetensors file"},
      {bytes_of<std::uint64_t>({1ULL << 39}) + "{}", "header claims 549755813888 bytes"},
      {file_with("{\"w\":", ""), "header is not valid"},
      {file_with("{\"w\":" + std::string(100'000, '['), ""), "nested too deeply"},
      {file_with(R"({"__metadata__":{"a":1}})", ""), "must be string"},
      {file_with(R"({"w":3})", ""), "header is not valid"},
      {one_tensor("BF16", "[4]", "[0,8]"), "has type 'BF16'"},
      {one_tensor("F32", "[-2]", "[0,8]"), "has the size -2"},
      {one_tensor("F32", "[3]", "[0,8]"), "does not fit its bytes"},
      {one_tensor("F32", "[2]", "[8,0]"), "does not fit its bytes"},
      {one_tensor("F32", "[4294967296,4294967296]", "[0,0]"), "does not fit its bytes"},
      {one_tensor("F32", "[4000000000]", "[0,16000000000]"), "is truncated"},
      {one_tensor("F32", "[1]", "[4,8]"), "overlap or leave gaps"},
      {one_tensor("F32", "[1]", "[0,4]"), "other bytes follow"},
  };
  const Scratch scratch;
  for (const auto& fault : faults) {
    check_refusal([&] { read_safetensors(scratch.put(fault.first)); }, fault.second);
  }
}

TEST_CASE("a model is told from a problem file by its first bytes") {
  const Scratch scratch;
  CHECK(looks_like_safetensors(scratch.put(sample().substr(0, 20))));
  CHECK_FALSE(looks_like_safetensors(scratch.put("model = {states = 1}\n")));
  CHECK_FALSE(looks_like_safetensors(scratch / "absent"));
}

}  // namespace
}  // namespace ddf::test
