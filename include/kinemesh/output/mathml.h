// Pieces of MathML Core, which browsers draw by themselves. Each is a row of elements.
#pragma once

#include <kinemesh/formula/scope.h>

namespace kinemesh::internal::mathml {

/// Words.
std::string text(const std::string &words);

/// With a Greek letter for its name, and a subscript for what follows '_' or for its last digits.
std::string name(const std::string &identifier);

/// Symbols between spaces, as "c u_t + *b · ∇ u". A star before a name makes it bold, and ^
/// after it gives it a hat. A tilde is a space that begins words.
std::string symbols(const std::string &line);

/// As it was typed. Several between `separator` are a vector, and what is no formula stays words.
std::string formula(const Text &typed, const Scope &scope, char separator = ';');

} // namespace kinemesh::internal::mathml
