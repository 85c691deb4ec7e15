// Saves NAME-ORDER-INCOMPLETE-N.msh next to this file, with N cells along each side.
Printf("%g.%g", GMSH_MAJOR_VERSION, GMSH_MINOR_VERSION) > "version";

Macro SaveOrders
  For order In {1 : 5}
    For incomplete In {0 : 1}
      Mesh.SecondOrderIncomplete = incomplete;
      Mesh.ElementOrder = order;
      Mesh 1;
      Mesh 3;
      Save StrCat(name, Sprintf("-%g-%g-%g.msh", order, incomplete, n));
    EndFor
  EndFor
Return

// Two unit squares side by side at x = 1, of quadrilaterals and of triangles.
Macro Squares
  Delete Model;
  For i In {0 : 2}
    Point(1 + i) = {1, i, 0};
    Point(4 + i) = {2, i, 0};
    Line(1 + i) = {1 + i, 4 + i};
  EndFor
  For i In {0 : 1}
    Line(4 + i) = {1 + i, 2 + i};
    Line(6 + i) = {4 + i, 5 + i};
    Curve Loop(1 + i) = {1 + i, 6 + i, -2 - i, -4 - i};
    Plane Surface(1 + i) = {1 + i};
  EndFor
  Transfinite Curve{:} = n + 1;
  Transfinite Surface{:};
  Recombine Surface{1};
Return

For n In {1 : 2}
  // A sector of a ring with the area 1.5, of quadrilaterals and triangles.
  Delete Model;
  Point(1) = {1, 0, 0};
  Point(2) = {2, 0, 0};
  Line(1) = {1, 2};
  Transfinite Curve{1} = n + 1;
  first[] = Extrude {{0, 0, 1}, {0, 0, 0}, 0.5} { Curve{1}; Layers{n}; Recombine; };
  Extrude {{0, 0, 1}, {0, 0, 0}, 0.5} { Curve{first[0]}; Layers{n}; }
  name = "ring";
  Call SaveOrders;

  // Sectors of a tube with the volume 1.5, of hexahedra and prisms, and with the volume 0.75, of tetrahedra.
  Call Squares;
  Extrude {{0, 1, 0}, {0, 0, 0}, 0.5} { Surface{1, 2}; Layers{n}; Recombine; }
  name = "tube";
  Call SaveOrders;

  Call Squares;
  Recursive Delete { Surface{1}; }
  Extrude {{0, 1, 0}, {0, 0, 0}, 0.5} { Surface{2}; Layers{n}; }
  name = "tetrahedra";
  Call SaveOrders;

  // The same of pyramids and tetrahedra.
  Call Squares;
  Recursive Delete { Surface{2}; }
  Extrude {{0, 1, 0}, {0, 0, 0}, 0.5} { Surface{1}; Layers{n}; Recombine; QuadTriAddVerts; }
  name = "pyramids";
  Call SaveOrders;
EndFor

// A block of volume 4 with straight cells of all four shapes.
n = 1;
Call Squares;
low[] = Extrude {0, 0, 1} { Surface{1, 2}; Layers{1}; Recombine; };
Extrude {0, 0, 1} { Surface{low[0], low[6]}; }
name = "block";
Call SaveOrders;
