// A square with two coarse holes. gmsh -2 two-holes.geo
SetFactory("OpenCASCADE");
Rectangle(1) = {-1, -1, 0, 2, 2};
Disk(2) = {-0.4, -0.3, 0, 0.25};
Disk(3) = {0.45, 0.4, 0, 0.2};
BooleanDifference { Surface{1}; Delete; } { Surface{2, 3}; Delete; }
Mesh.MeshSizeMax = 0.3;
Mesh.MeshSizeFromCurvature = 12;
Physical Curve("box", 1) = {7:10};
Physical Curve("Two Holes", 3) = {5, 6};
Physical Surface(1) = {1};
Recombine Surface {:};
Mesh.RecombinationAlgorithm = 3;
Mesh.Smoothing = 10;
