#pragma once

#include <kinemesh/grid/field.h>
#include <kinemesh/grid/locator.h>
#include <kinemesh/problem/problem.h>

#include <memory>

namespace kinemesh::internal {

/// Something to compare a solution with, which can be evaluated anywhere in the domain.
class Reference {
public:
  virtual ~Reference() = default;

  virtual void evaluate(const Arguments &points, Offset count, double *values) = 0;
};

/// The case's exact solution, or null if it has none.
std::unique_ptr<Reference> make_reference(const Problem &problem);

/// The first field of another run.
class SolutionReference : public Reference {
public:
  explicit SolutionReference(const Snapshot &snapshot)
      : snapshot_(snapshot), locator_(snapshot.mesh) {}

  void evaluate(const Arguments &points, Offset count, double *values) override;

private:
  const Snapshot &snapshot_;
  Locator locator_;
};

} // namespace kinemesh::internal
