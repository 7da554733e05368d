// A channel with a cylinder of radius 1 at the origin. cylinder.msh is made by
//
//     gmsh -2 cylinder.geo

far = 0.75;
near = 0.4;
Point(1) = {-4, -3, 0, far};
Point(2) = {5, -3, 0, far};
Point(3) = {5, 3, 0, far};
Point(4) = {-4, 3, 0, far};
Point(5) = {1, 0, 0, near};
Point(6) = {0, 1, 0, near};
Point(7) = {-1, 0, 0, near};
Point(8) = {0, -1, 0, near};
Point(9) = {0, 0, 0, near};
For k In {1:4}
  Line(k) = {k, k % 4 + 1};
  Circle(4 + k) = {4 + k, 9, 5 + k % 4};
EndFor
Curve Loop(1) = {1:4};
Curve Loop(2) = {5:8};
Plane Surface(1) = {1, 2};

Physical Curve("inlet", 1) = {4};
Physical Curve("outlet", 2) = {2};
Physical Curve("sides", 3) = {1, 3};
Physical Curve("cylinder", 4) = {5:8};
Physical Surface("domain") = {1};

// Quadrilaterals only.
Recombine Surface {:};
Mesh.RecombinationAlgorithm = 3;
Mesh.Smoothing = 20;
