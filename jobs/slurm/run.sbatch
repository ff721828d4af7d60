#!/bin/bash
# One run on several nodes, which requeues itself until it is complete.
#
#   sbatch [OPTIONS] run.sbatch JOB.toml OUT.h5 [--set SECTION.KEY=VALUE]...
#
# OPTIONS override the lines below. mpi-shear must be on the PATH when you submit.
# SLURM_MPI_TYPE=pmi2 (MPICH) or pmix (Open MPI) tells srun how to start your MPI.
# MAX_REQUEUES (100) ends a run that gets nowhere.
#
#SBATCH --job-name=mpi-shear
#SBATCH --nodes=2
#SBATCH --ntasks-per-node=32
#SBATCH --time=24:00:00
#SBATCH --signal=USR1@300
#SBATCH --requeue
#SBATCH --open-mode=append
set -u
if (($# < 2)); then
  echo "usage: sbatch run.sbatch JOB.toml OUT.h5 [--set SECTION.KEY=VALUE]..." >&2
  exit 2
fi

# After scancel the ranks also save their state and exit with 75, but the job must not come back.
cancelled=false
trap 'cancelled=true' TERM

# --wait ends the step if a rank dies. Killing at once would hide the others' status of 75.
srun --kill-on-bad-exit=0 --wait=60 mpi-shear run --resume --output="$2" "${@:3}" -- "$1"
status=$?

if ((status == 75)) && ! $cancelled; then
  if ((${SLURM_RESTART_COUNT:-0} < ${MAX_REQUEUES:-100})); then
    scontrol requeue "$SLURM_JOB_ID"
  else
    echo "not requeued: MAX_REQUEUES is reached. Submit the job again to continue" >&2
  fi
fi
exit $status
