#!/usr/bin/env bash
# Runs the program of ranks.cc, which is the argument, on 1, 2 and 4 ranks of this machine.
set -euo pipefail

program=$1
export OMPI_MCA_pml=ob1 OMPI_MCA_btl=self,vader OMPI_MCA_oob_tcp_if_include=lo PMIX_MCA_ptl_tcp_if_include=lo HWLOC_COMPONENTS=-gl

measure() {
  printf '\n%s\n' "$*"
  for ranks in 1 2 4; do
    echo "$ranks $(mpirun --allow-run-as-root --oversubscribe --bind-to none -np "$ranks" "$program" "$@")"
  done | awk '
    BEGIN { print "ranks  start s  step s  speed-up  MB a rank  of one  reductions  messages  MB sent  iterations  Poisson" }
    NR == 1 { step = $3; memory = $4 }
    { printf "%5d %8.1f %7.3f %9.2f %10d %6.0f%% %11d %9d %8.1f %11d %8d\n", $1, $2, $3, step / $3, $4, 100 * $4 / memory, $5, $6, $7, $8, $9 }'
}

# The blob grows from nothing, which spares minutes of fitting the first mesh.
measure drifting-blob Mesh/Cells=128 "Equation/Exact solution=0" "Equation/Source=exp(-r2/spread)"
measure whirlpool Mesh/Cells=512 Scheme/Type=fe
measure whirlpool Mesh/Cells=64 "Mesh/Poisson solver=multigrid"
