// A square with two coarse holes. gmsh -2 two-holes.geo
SetFactory("OpenCASCADE"); Rectangle(1)={-1,-1,0,2,2}; Disk(2)={-.4,-.3,0,.25}; Disk(3)={.45,.4,0,.2}; BooleanDifference{Surface{1};Delete;}{Surface{2,3};Delete;} Mesh.MeshSizeMax=0.3; Mesh.MeshSizeFromCurvature=12; Physical Curve("Two Holes",3)={5,6}; Physical Curve("box",1)={7:10}; Physical Surface(1)={1};
Recombine Surface {:}; Mesh.RecombinationAlgorithm=3; Mesh.Smoothing=10;
