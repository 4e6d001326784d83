// What libFuzzer calls for each reader. Any bytes must be read or refused with an InputError.
#pragma once

#include <string>

namespace ddf::fuzz {

void expression(const std::string& bytes);
/// What is read must also write itself back.
void problem(const std::string& bytes);
/// Whole, and in pieces.
void csv(const std::string& bytes);
void npy(const std::string& bytes);
void model(const std::string& bytes);

void run(void (*target)(const std::string&), const std::string& bytes);

}  // namespace ddf::fuzz
