#!/bin/bash
# Pools all the runs that array.sbatch has left in FOLDER.
#
#   sbatch --dependency=afterok:ARRAY_ID merge.sbatch FOLDER OUT.h5 [--overwrite]
#
#SBATCH --job-name=mpi-shear-merge
#SBATCH --ntasks=1
#SBATCH --time=1:00:00
set -u
if (($# < 2)); then
  echo "usage: sbatch merge.sbatch FOLDER OUT.h5 [--overwrite]" >&2
  exit 2
fi
exec mpi-shear merge --output="$2" "${@:3}" -- "$1"/seed-*.h5
