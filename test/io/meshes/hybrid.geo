// Three unit cubes with every cell shape: a hexahedron, a pyramid among tetrahedra on it, and two prisms beside it.
Point(1) = {0, 0, 0, 9}; Point(2) = {1, 0, 0, 9}; Point(3) = {1, 1, 0, 9}; Point(4) = {0, 1, 0, 9};
Point(5) = {2, 0, 0, 9}; Point(6) = {2, 1, 0, 9};
Line(1) = {1, 2}; Line(2) = {2, 3}; Line(3) = {3, 4}; Line(4) = {4, 1};
Line(5) = {2, 5}; Line(6) = {5, 6}; Line(7) = {6, 3};
Curve Loop(1) = {1, 2, 3, 4}; Plane Surface(1) = {1};
Curve Loop(2) = {5, 6, 7, -2}; Plane Surface(2) = {2};
Transfinite Curve{:} = 2; Transfinite Surface{1, 2}; Recombine Surface{1};
lower[] = Extrude {0, 0, 1} { Surface{1, 2}; Layers{1}; Recombine; };
upper[] = Extrude {0, 0, 1} { Surface{lower[0]}; };
Transfinite Curve{:} = 2; Transfinite Surface{upper[0], upper[2], upper[3], upper[4], upper[5]};

Physical Volume("body", 1) = {1, 2, 3};
Physical Volume("cap", 2) = {3};
Physical Surface("floor", 3) = {1, 2};
Mesh.ElementOrder = 2;
Mesh.SecondOrderIncomplete = 1;
