// A quarter of a plate with a hole, cut at half its thickness.
SetFactory("OpenCASCADE");
Box(1) = {0, 0, 0, 50, 25, 2.5};
Cylinder(2) = {0, 0, -1, 0, 0, 5, 5};
BooleanDifference(3) = {Volume{1}; Delete;}{Volume{2}; Delete;};
Mesh.MeshSizeMax = 8;
