// The format: the header's length in 8 bytes, a JSON header, then the tensors' bytes without gaps.
#include "host/files/io/safetensors.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <bit>
#include <cstdint>
#include <fstream>
#include <nlohmann/json.hpp>
#include <optional>
#include <utility>

#include "core/base/error.hpp"
#include "host/files/io/atomic_file.hpp"
#include "host/files/io/descriptor.hpp"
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

/// Absent if a size is negative or the tensor could not fit in a file.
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

class Reader {
 public:
  explicit Reader(fs::path path) : path_(std::move(path)) {}

  TensorFile read() {
    open();
    const Json header = read_header();
    TensorFile file;
    std::vector<Extent> extents;
    for (const auto& [name, entry] : header.get_ref<const Json::object_t&>()) {
      if (name == kMetadataKey) {
        file.metadata = metadata(entry);
      } else {
        extents.push_back(describe(name, entry, file.tensors[name]));
      }
    }
    std::ranges::sort(extents, {}, [](const Extent& e) { return std::pair(e.begin, e.end); });
    check_layout(extents);
    for (const Extent& extent : extents) read_values(extent);
    return file;
  }

 private:
  struct Extent {
    std::uint64_t begin = 0;
    std::uint64_t end = 0;
    Tensor* tensor = nullptr;
  };

  [[noreturn]] void fail(std::string_view fault) const {
    throw InputError(fmt::format("{} {}", path_.string(), fault));
  }
  [[noreturn]] void damaged(std::string_view cause) const {
    fail(fmt::format("is damaged: {}", cause));
  }
  [[noreturn]] void cannot_read(std::string_view cause) const {
    throw InputError(fmt::format("cannot read {}: {}", path_.string(), cause));
  }

  void open() {
    std::error_code error;
    const fs::file_status status = fs::status(path_, error);
    if (error) cannot_read(error.message());
    if (fs::is_directory(status)) cannot_read("it is a folder");
    if (!fs::is_regular_file(status)) cannot_read("a model must be a file, not a pipe or a device");
    size_ = fs::file_size(path_, error);
    stream_.open(path_, std::ios::binary);
    if (!stream_) cannot_read(system_cause());
    if (size_ == 0) fail("is empty");
    if (size_ > kMaxFileBytes) fail(fmt::format("passes the limit of {} GiB", kMaxFileBytes >> 30));
  }

  void need(std::uint64_t bytes) const {
    if (bytes <= size_) return;
    fail(fmt::format("is truncated: it has {} bytes and needs at least {}", size_, bytes));
  }

  void read_bytes(void* target, std::uint64_t count) {
    if (!stream_.read(static_cast<char*>(target), static_cast<std::streamsize>(count))) {
      cannot_read("it ended early");
    }
  }

  Json read_header() {
    if (size_ <= kLengthBytes) fail("is truncated or not a safetensors file: it is too short");
    const auto length = read_header_length(stream_);
    if (!length) fail("is not a safetensors file");
    if (*length > kMaxHeaderBytes) damaged(fmt::format("its header claims {} bytes", *length));
    data_begin_ = kLengthBytes + *length;
    need(data_begin_);
    std::string text(*length, ' ');
    read_bytes(text.data(), *length);
    const auto limit_depth = [this](int depth, Json::parse_event_t, Json&) {
      if (depth > 3) damaged("its header is nested too deeply");
      return true;
    };
    Json header = Json::parse(text, limit_depth, false);
    if (!header.is_object()) damaged("its header is not valid JSON");
    return header;
  }

  std::map<std::string, std::string> metadata(const Json& entry) const {
    if (!entry.is_object() || !std::ranges::all_of(entry, &Json::is_string)) {
      damaged("its metadata is not text");
    }
    return entry.get<std::map<std::string, std::string>>();
  }

  std::vector<Index> sizes(const std::string& name, const Json& entry, const char* key) const {
    const auto is_size = [](const Json& value) {
      return value.is_number_unsigned() && value.get<std::uint64_t>() >> 62 == 0;
    };
    const auto list = entry.find(key);
    if (list == entry.end() || !list->is_array() || !std::ranges::all_of(*list, is_size)) {
      damaged(fmt::format("tensor {} has no valid {}", in_quotes(name), key));
    }
    return list->get<std::vector<Index>>();
  }

  /// Gives the tensor its shape and type, but no memory yet.
  Extent describe(const std::string& name, const Json& entry, Tensor& tensor) const {
    const auto type = entry.find("dtype");
    if (type == entry.end() || !type->is_string()) {
      damaged(fmt::format("tensor {} has no valid dtype", in_quotes(name)));
    }
    const auto& code = type->get_ref<const std::string&>();
    if (code != "F32" && code != "F64") {
      fail(fmt::format("was not written by ddf: tensor {} has type {}, not F32 or F64",
                       in_quotes(name), in_quotes(code)));
    }
    if (code == "F64") tensor.values = std::vector<double>();
    tensor.shape = sizes(name, entry, "shape");
    const std::vector<Index> offsets = sizes(name, entry, "data_offsets");
    const auto count = element_count(tensor.shape);
    if (!count || offsets.size() != 2 ||
        std::cmp_not_equal(offsets[1] - offsets[0], *count * element_bytes(tensor))) {
      damaged(fmt::format("the shape of tensor {} does not fit its bytes", in_quotes(name)));
    }
    return {static_cast<std::uint64_t>(offsets[0]), static_cast<std::uint64_t>(offsets[1]),
            &tensor};
  }

  void check_layout(const std::vector<Extent>& extents) const {
    std::uint64_t end = 0;
    for (const Extent& extent : extents) {
      if (extent.begin != end) damaged("its tensors overlap or leave gaps");
      end = extent.end;
    }
    need(data_begin_ + end);
    if (data_begin_ + end < size_) damaged("other bytes follow its last tensor");
  }

  void read_values(const Extent& extent) {
    const std::uint64_t bytes = extent.end - extent.begin;
    std::visit(
        [&](auto& values) {
          values.resize(bytes / element_bytes(*extent.tensor));
          read_bytes(values.data(), bytes);
        },
        extent.tensor->values);
  }

  fs::path path_;
  std::ifstream stream_;
  std::uint64_t size_ = 0;
  std::uint64_t data_begin_ = 0;
};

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

TensorFile read_safetensors(const fs::path& path) { return Reader(path).read(); }

bool looks_like_safetensors(const fs::path& path) {
  // Looking into a pipe would use up its first bytes.
  if (std::error_code ignored; !fs::is_regular_file(path, ignored)) return false;
  std::ifstream stream(path, std::ios::binary);
  return read_header_length(stream).has_value();
}

}  // namespace ddf
