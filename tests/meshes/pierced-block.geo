// A block with a round hole along z. gmsh -3 -format msh22 pierced-block.geo
Point(9) = {0, 0, 0};
For k In {1:4}
  angle = (2 * k - 1) * Pi / 4;
  Point(k) = {Sqrt(2) * Cos(angle), Sqrt(2) * Sin(angle), 0};
  Point(4 + k) = {0.4 * Cos(angle), 0.4 * Sin(angle), 0};
EndFor
For k In {1:4}
  Line(k) = {k, k % 4 + 1};
  Circle(4 + k) = {4 + k, 9, 5 + k % 4};
  Line(8 + k) = {4 + k, k};
EndFor
Transfinite Curve {1:12} = 4;
For k In {1:4}
  Curve Loop(k) = {8 + k, k, -(9 + k % 4), -(4 + k)};
  Plane Surface(k) = {k};
EndFor
Transfinite Surface {1:4};
Recombine Surface {1:4};
Extrude {0, 0, 0.6} { Surface{1:4}; Layers{2}; Recombine; }
Physical Surface("hole", 7) = Surface In BoundingBox {-0.5, -0.5, -0.1, 0.5, 0.5, 0.7};
Physical Volume("block") = Volume {:};
