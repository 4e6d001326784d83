#include "host/fit/journal.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>
#include <utility>
#include <vector>

#include "host/files/io/outputs.hpp"
#include "host/files/io/safetensors.hpp"

namespace ddf::fit {
namespace {

namespace fs = std::filesystem;

constexpr const char* kFormat = "ddf-fit-checkpoint";
/// Formats 1 and 2 hold the likelihoods of earlier filters, whose steps, random numbers and
/// rounding differ. Differences across both kinds would be wrong, so those likelihoods are computed
/// again.
constexpr const char* kVersion = "3";

/// The leader's file and those of the other ranks, however many there were.
std::vector<fs::path> files_of(const fs::path& path) {
  std::vector<fs::path> found;
  const std::string name = path.filename().string();
  std::error_code absent;
  for (const auto& entry : fs::directory_iterator(fs::absolute(path).parent_path(), absent)) {
    const std::string other = entry.path().filename().string();
    if (other.starts_with(name) &&
        other.find_first_not_of(".0123456789", name.size()) == std::string::npos)
      found.push_back(entry.path());
  }
  return found;
}

const std::vector<double>* doubles_of(const TensorFile& file, const std::string& name) {
  const auto found = file.tensors.find(name);
  return found == file.tensors.end() ? nullptr
                                     : std::get_if<std::vector<double>>(&found->second.values);
}

bool is_outdated(const fs::path& path) {
  TensorFile file = read_safetensors(path);
  const std::string& version = file.metadata["format_version"];
  return file.metadata["format"] == kFormat && (version == "1" || version == "2");
}

}  // namespace

// FNV-1a, with a last mixing so that the bits that are kept depend on all bytes.
double fingerprint_of(std::string_view bytes) {
  std::uint64_t hash = 0xCBF29CE484222325;
  for (const char byte : bytes) hash = (hash ^ static_cast<unsigned char>(byte)) * 0x100000001B3;
  return static_cast<double>((hash ^ hash >> 32) * 0x9E3779B97F4A7C15 >> 11);
}

Journal::Journal(Checkpointing checkpointing, double subject, const Ranks& ranks, const Warn& warn)
    : checkpointing_(std::move(checkpointing)), subject_(fmt::format("{:.0f}", subject)) {
  fs::path& path = checkpointing_.path;
  if (path.empty()) return;
  const std::string fate = ranks.from_leader([&] {
    const std::vector<fs::path> files = files_of(path);
    if (checkpointing_.resume && std::ranges::none_of(files, is_outdated)) return std::string();
    const char* cause = checkpointing_.resume ? "the likelihoods of an earlier ddf are computed "
                                                "again, since its filters were different"
                                              : "without --resume the fit starts afresh";
    for (const fs::path& file : files) {
      fs::rename(file, old_name(file));
      warn(fmt::format("{}; the earlier checkpoint is now {}", cause, old_name(file).string()));
    }
    return std::string("set aside");
  });
  if (fate.empty()) {
    for (const fs::path& file : files_of(path)) load(file);
    if (values_.empty())
      warn(fmt::format("there is no checkpoint {}, so the fit starts afresh", path.string()));
  }
  if (!ranks.leads()) path += fmt::format(".{}", ranks.in_job().rank);
}

void Journal::load(const fs::path& path) {
  TensorFile file = read_safetensors(path);
  const std::vector<double>* keys = doubles_of(file, "keys");
  const std::vector<double>* values = doubles_of(file, "values");
  const auto is_nan = [](double value) { return std::isnan(value); };
  if (file.metadata["format"] != kFormat || keys == nullptr || values == nullptr ||
      keys->size() != values->size() || std::ranges::any_of(*keys, is_nan) ||
      std::ranges::any_of(*values, is_nan))
    throw InputError(path.string() + " is damaged, or is not the checkpoint of a fit");
  if (file.metadata["format_version"] != kVersion)
    throw InputError(path.string() + " is from a newer ddf; upgrade, or leave out --resume");
  if (file.metadata["subject"] != subject_) {
    throw InputError(path.string() +
                     " is of another problem, method or table; leave out --resume to start afresh");
  }
  for (std::size_t k = 0; k < keys->size(); ++k) values_.emplace((*keys)[k], (*values)[k]);
}

std::optional<double> Journal::find(double key) const {
  const auto found = values_.find(key);
  return found == values_.end() ? std::nullopt : std::optional(found->second);
}

void Journal::add(double key, double value) {
  values_.emplace(key, value);
  // A long journal waits longer, so that saving stays a small part of the time.
  if (since_.seconds() >= checkpointing_.seconds + 1e-5 * static_cast<double>(values_.size()))
    save();
}

void Journal::save() {
  if (checkpointing_.path.empty()) return;
  std::vector<double> keys;
  std::vector<double> values;
  for (const auto& [key, value] : values_) {
    keys.push_back(key);
    values.push_back(value);
  }
  const std::vector<Index> shape{std::ssize(keys)};
  write_safetensors(checkpointing_.path,
                    {{{"format", kFormat}, {"format_version", kVersion}, {"subject", subject_}},
                     {{"keys", {shape, keys}}, {"values", {shape, values}}}});
  since_ = {};
}

void Journal::remove(const fs::path& path) {
  for (const fs::path& file : files_of(path)) fs::remove(file);
}

}  // namespace ddf::fit
