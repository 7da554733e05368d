// The square from -1 to 1 without its lower right quarter. l-shape.msh is made by
//
//     gmsh -2 l-shape.geo

size = 0.25;
Point(1) = {0, 0, 0, size};
Point(2) = {1, 0, 0, size};
Point(3) = {1, 1, 0, size};
Point(4) = {-1, 1, 0, size};
Point(5) = {-1, -1, 0, size};
Point(6) = {0, -1, 0, size};
For k In {1:6}
  Line(k) = {k, k % 6 + 1};
EndFor
Curve Loop(1) = {1:6};
Plane Surface(1) = {1};

Physical Curve("notch", 1) = {1, 6};
Physical Curve("outer", 2) = {2:5};
Physical Surface("domain") = {1};

// Quadrilaterals only.
Recombine Surface {:};
Mesh.RecombinationAlgorithm = 3;
Mesh.Smoothing = 20;
