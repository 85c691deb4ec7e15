// An eighth of a thick sphere.
SetFactory("OpenCASCADE");
Sphere(1) = {0, 0, 0, 100, 0, Pi / 2, Pi / 2};
Sphere(2) = {0, 0, 0, 50, 0, Pi / 2, Pi / 2};
BooleanDifference(3) = {Volume{1}; Delete;}{Volume{2}; Delete;};
Mesh.MeshSizeFromPoints = 0;
Mesh.MeshSizeMax = 35;
