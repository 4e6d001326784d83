// What libFuzzer calls for each reader. Any bytes must be read or refused with an InputError.
#pragma once

#include <string>

#include "core/base/error.hpp"

namespace ddf::fuzz {

void expression(const std::string& bytes);
void map(const std::string& bytes);
void inputs(const std::string& bytes);
/// What is read must also write itself back.
void problem(const std::string& bytes);
/// Whole, and in pieces. What is read must be in order and finite.
void csv(const std::string& bytes);
/// Each line is a cell of a time column. Every date that is read must also write itself back.
void dates(const std::string& bytes);
void npy(const std::string& bytes);
void model(const std::string& bytes);

inline void run(void (*target)(const std::string&), const std::string& bytes) {
  try {
    target(bytes);
  } catch (const InputError&) {
    return;  // A refusal is a right answer.
  }
}

}  // namespace ddf::fuzz
