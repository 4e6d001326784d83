// The guard that keeps a job from destroying what it read, or what an earlier job found.
#pragma once

#include <filesystem>
#include <vector>

namespace ddf {

using Paths = std::vector<std::filesystem::path>;

/// Throws an InputError if an output cannot be written, or is under any name also an input or
/// another output. "-" is standard input or output, which a shell may have opened on a file.
void check_outputs(const Paths& outputs, const Paths& inputs);

/// Makes the folder, and checks the outputs of these names in it.
void prepare_folder(const std::filesystem::path& folder, const Paths& names, const Paths& inputs);

/// The name under which an earlier result is kept when a new one replaces it.
inline std::filesystem::path old_name(std::filesystem::path path) { return path += ".old"; }
/// The paths, and the old name of each.
Paths with_old_names(const Paths& paths);
/// Copies a file that is about to be replaced to its old name. Returns whether there was one.
bool keep_as_old(const std::filesystem::path& path);

}  // namespace ddf
