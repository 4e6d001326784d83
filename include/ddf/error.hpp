// The exceptions that the library throws. Include <ddf/ddf.hpp> rather than this file.
#pragma once

#include <stdexcept>

namespace ddf {

/// A failure whose message is written for the user.
class Error : public std::runtime_error {
 public:
  using std::runtime_error::runtime_error;
};

/// A failure that the user can mend by changing an argument, a setting or a file.
class InputError : public Error {
 public:
  using Error::Error;
};

/// The caller asked for the job to stop.
class Cancelled : public Error {
 public:
  using Error::Error;
};

}  // namespace ddf
