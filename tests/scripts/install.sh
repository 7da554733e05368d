#!/usr/bin/env bash
# Installs Kinemesh, and uses it from elsewhere: the program, its completion, and the library.
set -euxo pipefail
source_tree=$1 build_tree=$2
folder=$(mktemp -d)
trap 'rm -rf "$folder"' EXIT
cd "$folder"

cmake --install "$build_tree" --prefix first >/dev/null
mv first "moved prefix"
export PATH=$folder/moved\ prefix/bin:$PATH
ldd "moved prefix/bin/kinemesh" | grep -F "moved prefix" >/dev/null
[[ $(kinemesh --version) == kinemesh\ [0-9]* ]]
[[ $(kinemesh run stefan-corner --set Output/Formats=none) == *"enthalpy method"* ]]

page=$(groff -man -Tutf8 -ww -P-cbou "moved prefix/share/man/man1/kinemesh.1" 2>troff.log)
[[ ! -s troff.log ]]
for option in $(kinemesh --help | grep -oE -- '--[a-z-]+'); do grep -qF -- "$option" <<<"$page"; done
[[ -f "moved prefix/lib/python3/dist-packages/kinemesh/py.typed" ]]

source "moved prefix/share/bash-completion/completions/kinemesh"
completion() (
  set +ex
  COMP_CWORD=$1
  _kinemesh kinemesh "$3" "$2"
  echo "${COMPREPLY[*]}"
)
[[ $(completion 1 kinemesh ver) == verify ]]
[[ $(completion 2 run whirl) == "whirlpool whirlpool-sharp" ]]
[[ $(completion 3 whirlpool --mov) == --mover ]]
[[ $(completion 3 whirlpool --sw) == --sweep ]]
[[ $(completion 4 --sweep Time/En) == Time/End= ]]
[[ $(completion 4 --mover fixed,pre) == fixed,prescribed ]]
[[ $(completion 4 --set 'Mesh/Poisson\ s') == 'Mesh/Poisson\ solver=' ]]

cmake -S "moved prefix/share/kinemesh/examples" -B found -G Ninja -DCMAKE_PREFIX_PATH="$folder/moved prefix"
cmake --build found --target own_mover own_solver
found/own_mover

# A deal.II program gets the same errors, to three digits, on one rank and on three.
digits() { grep -oE '0\.0*[0-9]{3}' | xargs; }
alone=$(found/own_solver | digits)
shared=$(env OMPI_MCA_pml=ob1 OMPI_MCA_btl=self,vader OMPI_MCA_btl_vader_single_copy_mechanism=none \
  OMPI_MCA_oob_tcp_if_include=lo OMPI_MCA_plm=isolated OMPI_MCA_mpi_yield_when_idle=1 PMIX_MCA_ptl_tcp_if_include=lo \
  mpiexec --allow-run-as-root --oversubscribe --bind-to none -np 3 found/own_solver | digits)
[[ -n $alone && $alone == "$shared" ]]

# Building this would compile the library once more, so it is only configured.
mkdir fetching
cat >fetching/CMakeLists.txt <<'END'
cmake_minimum_required(VERSION 3.22)
project(fetching CXX)
include(FetchContent)
FetchContent_Declare(kinemesh SOURCE_DIR ${tree})
FetchContent_MakeAvailable(kinemesh)
add_subdirectory(${tree}/applications/examples examples)
END
cmake -S fetching -B fetched -G Ninja -Dtree="$source_tree"
