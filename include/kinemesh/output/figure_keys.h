// What a case says of its figures.
#pragma once

#include <kinemesh/equation/equation.h>
#include <kinemesh/output/gallery.h>

namespace kinemesh::internal {

extern const Key<FigureFormats> figures_key;

/// The straight line along which the runs are overlaid.
struct Cut {
  Point at(double share) const;

  Point from;
  Point to;
};

/// Output/Cut, in a domain with these bounds.
Cut read_cut(const Settings &settings, const Box &bounds);
constexpr const char *cut_path = "Output/Cut";

/// Output/Range, by the names of the panels.
using FixedRanges = std::map<std::string, Interval>;
FixedRanges fixed_ranges(const Settings &settings, const Equation &equation);

} // namespace kinemesh::internal
