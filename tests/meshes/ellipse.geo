// An ellipse whose cells run clockwise, without physical groups. gmsh -2 ellipse.geo
SetFactory("OpenCASCADE");
Disk(1) = {0, 0, 0, 1.5, 1};
Reverse Surface {1};
Mesh.MeshSizeMax = 0.5;
Recombine Surface {:};
Mesh.RecombinationAlgorithm = 3;
Mesh.Smoothing = 20;
