# All that Lobatto needs, for systems other than Debian and for users without root. scripts/conda makes and uses it.
name: lobatto
channels:
  - conda-forge
  - nodefaults
dependencies:
  # Building
  - binutils
  - c-compiler
  - cxx-compiler
  - cmake>=3.22
  - ninja
  - pkg-config
  # Solving
  - libblas=*=*openblas
  - mpich
  - petsc=*=real*
  - slepc=*=real*
  # Input and output
  - hdf5=*=mpi_mpich*
  - fmt
  - gmsh
  - occt=*=novtk*  # For Gmsh. The build with VTK would hold HDF5, Boost and PETSc back.
  - libboost-devel
  - nlohmann_json
  - tomlplusplus
  - zlib
  # The Python package
  - python>=3.11
  - pip
  - nanobind
  - numpy
  - scipy
  - matplotlib-base
  # The tests
  - gtest
  - pytest
  - mpi4py
  - petsc4py
