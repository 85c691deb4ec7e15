# shellcheck shell=bash
# What build, run and test share.

root=$(cd "$(dirname "${BASH_SOURCE[0]}")/.." && pwd)
build=$(realpath -m "${LOBATTO_BUILD:-$root/build}")

build_packages=(g++ cmake ninja-build pkg-config openmpi-bin libopenmpi-dev libpetsc-real-dev libslepc-real-dev
  libopenblas-dev libboost-dev libboost-program-options-dev libtomlplusplus-dev libfmt-dev nlohmann-json3-dev
  libhdf5-openmpi-dev zlib1g-dev)

# Installs those of the Debian packages that are missing. On other systems, and under scripts/conda, CMake reports what
# it cannot find.
install_packages() {
  [[ ${CONDA_PREFIX:-none} != "${LOBATTO_ENVIRONMENT:-}" ]] || return 0
  command -v dpkg-query >/dev/null && command -v apt-get >/dev/null || return 0
  local package missing=() as_root=()
  for package in "$@"; do
    dpkg-query -W -f '${db:Status-Status}\n' "$package" 2>/dev/null | grep -qx installed || missing+=("$package")
  done
  ((${#missing[@]})) || return 0
  if ((EUID != 0)); then
    if ! command -v sudo >/dev/null; then
      echo "Packages are missing, and there is no sudo. As root, run: apt-get install ${missing[*]}" >&2
      return 1
    fi
    as_root=(sudo)
  fi
  echo "Installing ${missing[*]}" >&2
  "${as_root[@]}" apt-get update -qq || echo "Some package lists could not be updated; trying with the rest." >&2
  "${as_root[@]}" env DEBIAN_FRONTEND=noninteractive \
    apt-get install -y -qq --no-install-recommends -o DPkg::Lock::Timeout=300 "${missing[@]}"
}

# One compiler for each processor, as far as there is a gibibyte of memory for each.
job_count() {
  local processors gibibytes
  processors=$(nproc)
  gibibytes=$(awk '/^MemAvailable/ { print int($2 / 1048576) }' /proc/meminfo)
  echo "${CMAKE_BUILD_PARALLEL_LEVEL:-$((gibibytes < 1 ? 1 : gibibytes < processors ? gibibytes : processors))}"
}

# Configures the build folder if it is new, or if there are CMake options to set.
configure() {
  if [[ ! -f $build/CMakeCache.txt ]]; then
    cmake -S "$root" -B "$build" -G Ninja --log-level=WARNING -DLOBATTO_TESTS=OFF "$@"
  elif (($#)) || [[ ! -f $build/build.ninja && ! -f $build/Makefile ]]; then
    cmake -S "$root" -B "$build" --log-level=WARNING "$@"
  fi
}
