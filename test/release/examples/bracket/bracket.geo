// An angle bracket, in metres: a foot with two bolt holes, an upright with a bore, and a fillet between them.
// gmsh -3 bracket.geo writes bracket.msh.
SetFactory("OpenCASCADE");
mm = 1e-3;
length = 70*mm; width = 50*mm; height = 60*mm; wall = 10*mm; fillet = 10*mm;
bolt = 5*mm; bore = 10*mm;

// The profile, in the plane y = 0.
Point(1) = {0, 0, 0};
Point(2) = {length, 0, 0};
Point(3) = {length, 0, wall};
Point(4) = {wall + fillet, 0, wall};
Point(5) = {wall, 0, wall + fillet};
Point(6) = {wall, 0, height};
Point(7) = {0, 0, height};
Point(8) = {wall + fillet, 0, wall + fillet};
Line(1) = {1, 2}; Line(2) = {2, 3}; Line(3) = {3, 4}; Circle(4) = {4, 8, 5};
Line(5) = {5, 6}; Line(6) = {6, 7}; Line(7) = {7, 1};
Curve Loop(1) = {1:7};
Plane Surface(1) = {1};
Extrude {0, width, 0} { Surface{1}; }

bolt_x = length - 18*mm; bore_z = height - 20*mm;
Cylinder(2) = {bolt_x, width/4, 0, 0, 0, wall, bolt};
Cylinder(3) = {bolt_x, 3*width/4, 0, 0, 0, wall, bolt};
Cylinder(4) = {0, width/2, bore_z, wall, 0, 0, bore};
BooleanDifference(5) = { Volume{1}; Delete; }{ Volume{2:4}; Delete; };

gap = 0.1*mm;
bolts[] = Surface In BoundingBox {bolt_x - bolt - gap, 0, -gap, bolt_x + bolt + gap, width, wall + gap};
bearing[] = Surface In BoundingBox {-gap, gap, bore_z - bore - gap, wall + gap, width - gap, bore_z + bore + gap};
skin[] = Abs(Boundary{ Volume{5}; });
skin[] -= {bolts[], bearing[]};
Physical Volume("bracket") = {5};
Physical Surface("bolts") = {bolts[]};
Physical Surface("bore") = {bearing[]};
Physical Surface("skin") = {skin[]};

Mesh.MeshSizeMax = 15*mm;
Mesh.MeshSizeFromCurvature = 1;
Mesh.MinimumElementsPerTwoPi = 8;
Mesh.ElementOrder = 2;
Mesh.HighOrderOptimize = 1;
