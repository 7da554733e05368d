#pragma once

#include <kinemesh/line/mover.h>
#include <kinemesh/line/scheme.h>

namespace kinemesh::internal {

/// What differences and elements share under a velocity law. After its position, each node holds u
/// there and at the support points inside the next cell. The content goes on with the integral of u
/// against each support point's test function, and the residual is its balance.
class AdaptiveScheme : public LineScheme {
public:
  /// They also run on a mesh at rest, so that a gain can be measured with one discretisation.
  static Support support(const std::string &family);

  void accept() final;
  void report(Quantities &quantities) final;
  void keep(Archive &archive) final {
    LineScheme::keep(archive);
    archive("labels", labels, "next_label", next_label_, "rough_steps", rough_steps_);
  }

protected:
  AdaptiveScheme(const Context &context, int degree);

  /// The nodes and their velocities, and u at the support points.
  struct Line {
    Array x;
    Array v;
    Array u;
  };

  /// The integral of u against each test function.
  virtual void masses(const Line &line, double *result) = 0;

  /// Adds the flux and source terms to each point's balance, but not the fluxes through the ends.
  /// `u_rate` is du/dt along the support points' paths.
  virtual void add_terms(double time, const Line &line, const Array &u_rate, Array &balance) = 0;

private:
  void initialise(double time, Array &y, std::vector<bool> &algebraic) final;
  void measure_scales(const Array &y, Array &scales) final;
  void append_content(const Array &y, Array &content) final;
  void residual(double time, const Array &y, const Array &rate, Array &result) final;
  void show(double time, const Array &y, Array &u) final;
  void finish(Array &y) final;
  bool is_rough() const final { return degree_ == 1 && rough_steps_ > 0; }

  void unpack(const Array &y);

  /// y must be unpacked.
  void reinsert(const Reinsertion &move, Array &y);
  double total_mass(const Line &line);

  int degree_;
  VelocityLaw *law_;           ///< null on a mesh at rest
  std::vector<Offset> places_; ///< where u at each support point is in y
  Line line_;
  Array node_values_;
  Array u_rate_;
  Array balance_;

  std::vector<Reinsertion> pending_;
  long next_label_;
  int rough_steps_ = 0;                ///< still to come, after a node was re-inserted
  const Array *has_content_ = nullptr; ///< the state that append_content() has just unpacked
};

} // namespace kinemesh::internal
