// A block with a round hole along z. gmsh -3 -format msh22 pierced-block.geo
size = 0.5;
Point(1) = {-1, -1, 0, size};
Point(2) = {1, -1, 0, size};
Point(3) = {1, 1, 0, size};
Point(4) = {-1, 1, 0, size};
Point(5) = {0.4, 0, 0, size};
Point(6) = {0, 0.4, 0, size};
Point(7) = {-0.4, 0, 0, size};
Point(8) = {0, -0.4, 0, size};
Point(9) = {0, 0, 0, size};
For k In {1:4}
  Line(k) = {k, k % 4 + 1};
  Circle(4 + k) = {4 + k, 9, 5 + k % 4};
EndFor
Curve Loop(1) = {1:4};
Curve Loop(2) = {5:8};
Plane Surface(1) = {1, 2};
Recombine Surface {:};
Mesh.RecombinationAlgorithm = 3;
Mesh.Smoothing = 20;
made[] = Extrude {0, 0, 0.6} { Surface{1}; Layers{2}; Recombine; };
Physical Surface("hole", 7) = {made[{6:9}]};
Physical Volume("block") = {made[1]};
