#pragma once

#include <filesystem>

#include "cuda/runtime/gpu.hpp"

namespace ddf {

/// The note, in the user's cache folder, that a card's kernels have agreed with the CPU's. Another
/// card, precision, driver or build of ddf has another note.
class PassedCheck {
 public:
  PassedCheck(const cuda::Gpu& gpu, Precision precision, const std::filesystem::path& driver);

  bool is_remembered() const;
  /// Where the folder cannot be written, the check is simply repeated next time.
  void remember() const;

 private:
  std::filesystem::path note_;  ///< Empty if the user has no cache folder.
};

}  // namespace ddf
