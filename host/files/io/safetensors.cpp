// The format: the header's length in 8 bytes, a JSON header, then the tensors' bytes without gaps.
#include "host/files/io/safetensors.hpp"

#include <fmt/core.h>

#include <bit>
#include <cstdint>
#include <fstream>
#include <nlohmann/json.hpp>
#include <optional>
#include <utility>

#include "core/base/error.hpp"
#include "host/files/io/atomic_file.hpp"
#include "host/files/text/cell_text.hpp"

namespace ddf {
namespace {

static_assert(std::endian::native == std::endian::little);

namespace fs = std::filesystem;
using Json = nlohmann::json;

constexpr std::uint64_t kLengthBytes = 8;
constexpr std::uint64_t kMaxHeaderBytes = 100'000'000;  // The format's own limit.
constexpr std::uint64_t kMaxFileBytes = std::uint64_t{16} << 30;
constexpr const char* kMetadataKey = "__metadata__";

/// Returns nothing if a size is negative or the tensor could not fit in a file.
std::optional<std::uint64_t> element_count(const std::vector<Index>& shape) {
  std::uint64_t count = 1;
  for (const Index size : shape) {
    if (size < 0 || __builtin_mul_overflow(count, size, &count)) return std::nullopt;
  }
  return count <= kMaxFileBytes ? std::optional(count) : std::nullopt;
}

std::size_t element_bytes(const Tensor& tensor) {
  return std::holds_alternative<std::vector<float>>(tensor.values) ? 4 : 8;
}

std::string_view bytes_of(const Tensor& tensor) {
  return std::visit(
      [&](const auto& values) {
        return std::string_view(reinterpret_cast<const char*>(values.data()),
                                values.size() * element_bytes(tensor));
      },
      tensor.values);
}

/// The header's length, if the stream starts as a safetensors file does.
std::optional<std::uint64_t> read_header_length(std::istream& stream) {
  std::uint64_t length = 0;
  stream.read(reinterpret_cast<char*>(&length), kLengthBytes);
  // Text has no zero bytes, so its first eight make a far larger number.
  if (stream.peek() != '{' || length >> 40 != 0) return std::nullopt;
  return length;
}

[[noreturn]] void refuse_tensors(const fs::path& path, std::string_view fault) {
  throw InputError(fmt::format("{} {}", path.string(), fault));
}

void require_bytes(const fs::path& path, std::uint64_t size, std::uint64_t needed) {
  if (needed <= size) return;
  refuse_tensors(path,
                 fmt::format("is truncated: it has {} bytes and needs at least {}", size, needed));
}

std::uint64_t checked_size(const fs::path& path) {
  std::error_code error;
  const std::uint64_t size = fs::file_size(path, error);
  if (error) {
    throw InputError(fmt::format("cannot read {}: {}", path.string(),
                                 error == std::errc::not_supported
                                     ? "a model must be a file, not a pipe or a device"
                                     : error.message()));
  }
  if (size == 0) refuse_tensors(path, "is empty");
  if (size <= kLengthBytes) refuse_tensors(path, "is truncated or not a safetensors file");
  if (size > kMaxFileBytes) refuse_tensors(path, "passes the limit of 16 GiB");
  return size;
}

Json read_header(const fs::path& path, std::istream& stream, std::uint64_t size) {
  const auto length = read_header_length(stream);
  if (!length) refuse_tensors(path, "is not a safetensors file");
  if (*length > kMaxHeaderBytes)
    refuse_tensors(path, fmt::format("is damaged: its header claims {} bytes", *length));
  require_bytes(path, size, kLengthBytes + *length);
  std::string text(*length, ' ');
  stream.read(text.data(), std::ssize(text));
  return Json::parse(text, [&](int depth, Json::parse_event_t /*event*/, const Json& value) {
    if (depth > 3) refuse_tensors(path, "is damaged: its header is nested too deeply");
    if (value.is_number() && (!value.is_number_unsigned() || value.get<std::uint64_t>() >> 62 != 0))
      refuse_tensors(path, "is damaged: its header has the size " + value.dump());
    return true;
  });
}

/// Where a tensor's bytes begin and end, counted from the end of the header.
using ByteRange = std::pair<std::uint64_t, std::uint64_t>;

/// Gives the tensor its shape and type, but no memory yet.
ByteRange read_entry(const fs::path& path, const std::string& name, const Json& entry,
                     Tensor& tensor) {
  const auto type = entry.at("dtype").get<std::string>();
  if (type != "F32" && type != "F64") {
    refuse_tensors(path,
                   fmt::format("was not written by ddf: tensor {} has type {}, not F32 or F64",
                               in_quotes(name), in_quotes(type)));
  }
  if (type == "F64") tensor.values = std::vector<double>();
  entry.at("shape").get_to(tensor.shape);
  const auto [begin, end] = entry.at("data_offsets").get<ByteRange>();
  const auto count = element_count(tensor.shape);
  if (!count || end != begin + *count * element_bytes(tensor)) {
    refuse_tensors(path, fmt::format("is damaged: the shape of tensor {} does not fit its bytes",
                                     in_quotes(name)));
  }
  return {begin, end};
}

Json entry_for(const std::string& name, const Tensor& tensor, std::uint64_t offset) {
  const std::uint64_t bytes = bytes_of(tensor).size();
  if (name == kMetadataKey || element_count(tensor.shape) != bytes / element_bytes(tensor)) {
    throw Error(fmt::format("tensor {} has a reserved name or the wrong shape", in_quotes(name)));
  }
  Json entry;
  entry["dtype"] = element_bytes(tensor) == 4 ? "F32" : "F64";
  entry["shape"] = tensor.shape;
  entry["data_offsets"] = std::vector{offset, offset + bytes};
  return entry;
}

}  // namespace

void write_safetensors(const fs::path& path, const TensorFile& file) {
  Json header = Json::object();
  if (!file.metadata.empty()) header[kMetadataKey] = file.metadata;
  std::vector<std::string_view> blocks;
  std::uint64_t offset = 0;
  // Doubles come first, so that every tensor is aligned for a reader that maps the file.
  for (const std::size_t width : {8, 4}) {
    for (const auto& [name, tensor] : file.tensors) {
      if (element_bytes(tensor) != width) continue;
      header[name] = entry_for(name, tensor, offset);
      blocks.push_back(bytes_of(tensor));
      offset += blocks.back().size();
    }
  }
  std::string text = header.dump(-1, ' ', false, Json::error_handler_t::replace);
  text.resize(round_up(std::ssize(text), 8), ' ');
  const std::uint64_t length = text.size();

  AtomicFile output(path);
  output.write({reinterpret_cast<const char*>(&length), kLengthBytes});
  output.write(text);
  for (const std::string_view block : blocks) output.write(block);
  output.commit();
}

TensorFile read_safetensors(const fs::path& path) try {
  const std::uint64_t size = checked_size(path);
  std::ifstream stream(path, std::ios::binary);
  if (!stream) throw InputError(fmt::format("cannot read {}: {}", path.string(), system_cause()));
  Json header = read_header(path, stream, size);
  TensorFile file{header.value(kMetadataKey, std::map<std::string, std::string>())};
  header.erase(kMetadataKey);
  std::multimap<ByteRange, Tensor*> in_order;
  for (const auto& [name, entry] : header.get_ref<const Json::object_t&>())
    in_order.emplace(read_entry(path, name, entry, file.tensors[name]), &file.tensors[name]);

  const std::uint64_t start = stream.tellg();
  std::uint64_t end = 0;
  for (const auto& [range, tensor] : in_order) {
    if (range.first != end) refuse_tensors(path, "is damaged: its tensors overlap or leave gaps");
    end = range.second;
    require_bytes(path, size, start + end);
    const auto read = [&, bytes = static_cast<Index>(end - range.first)](auto& values) {
      values.resize(bytes / sizeof values[0]);
      stream.read(reinterpret_cast<char*>(values.data()), bytes);
    };
    std::visit(read, tensor->values);
  }
  if (!stream) refuse_tensors(path, "could not be read to its end");
  if (start + end < size) refuse_tensors(path, "is damaged: other bytes follow its last tensor");
  return file;
} catch (const Json::exception& error) {
  refuse_tensors(path,
                 "is damaged: its header is not valid: " + one_line(error.what()).substr(0, 200));
}

bool looks_like_safetensors(const fs::path& path) {
  // Looking into a pipe would use up its first bytes.
  if (std::error_code ignored; !fs::is_regular_file(path, ignored)) return false;
  std::ifstream stream(path, std::ios::binary);
  return read_header_length(stream).has_value();
}

}  // namespace ddf
