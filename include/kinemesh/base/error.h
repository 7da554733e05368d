#pragma once

#include <stdexcept>

namespace kinemesh::internal {

/// The user's input is wrong and nothing was run. The message names the place and the cure.
class InputError : public std::runtime_error {
public:
  using std::runtime_error::runtime_error;
};

/// A computation went wrong. Inside a time step this asks for a shorter step; out of the time loop
/// it ends the run.
class NumericalError : public std::runtime_error {
public:
  using std::runtime_error::runtime_error;
};

/// An iteration failed. That is a symptom, so the time loop looks for a cause to report.
class ConvergenceError : public NumericalError {
public:
  using NumericalError::NumericalError;
};

/// Results could not be written.
class OutputError : public std::runtime_error {
public:
  using std::runtime_error::runtime_error;
};

} // namespace kinemesh::internal
