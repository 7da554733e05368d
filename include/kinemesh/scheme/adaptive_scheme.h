#pragma once

#include <kinemesh/mover/coupled_mover.h>
#include <kinemesh/scheme/coupled_scheme.h>

namespace kinemesh::internal {

/// What differences and elements share under a velocity law. After its position, each node holds u
/// there and at the lattice points inside the next cell. The content goes on with the integral of u
/// against each lattice point's test function, and the residual is its balance.
class AdaptiveScheme : public CoupledScheme {
public:
  void accept() final;
  void keep(Archive &archive, const Mesh &mesh) final {
    CoupledScheme::keep(archive, mesh);
    archive(labels_, next_label_, rough_steps_);
  }
  double mass(const Mesh &) final;
  std::span<const long> node_labels() const final { return labels_; }

protected:
  AdaptiveScheme(const Context &context, int degree);

  /// The nodes and their velocities, and u on the lattice.
  struct Line {
    Array x;
    Array v;
    Array u;
  };

  /// The integral of u against each test function.
  virtual void masses(const Line &line, double *result) = 0;

  /// Adds the flux and source terms to each point's balance, but not the fluxes through the ends.
  /// `u_rate` is du/dt along the lattice points' paths.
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
  VelocityLaw *law_;
  std::vector<Offset> places_; ///< where u at each lattice point is in y
  Line line_;
  Array node_values_;
  Array u_rate_;
  Array balance_;
  std::vector<long> labels_;
  std::vector<Reinsertion> pending_;
  long next_label_;
  int rough_steps_ = 0;                ///< still to come, after a node was re-inserted
  const Array *has_content_ = nullptr; ///< the state that append_content() has just unpacked
};

} // namespace kinemesh::internal
