#!/bin/bash
# Averages the runs that samples.sbatch has left.
#
#   sbatch --dependency=afterok:TASK:TASK... average.sbatch OUT.h5 RESULT.h5...
#
#SBATCH --job-name=mpi-shear-average
#SBATCH --ntasks=1
#SBATCH --time=1:00:00
#SBATCH --requeue
#SBATCH --open-mode=append
set -u
if (($# < 2)); then
  echo "usage: sbatch average.sbatch OUT.h5 RESULT.h5..." >&2
  exit 2
fi

# SLURM forgets a task that is cancelled before it starts, and with it the dependency.
for result in "${@:2}"; do
  if [[ ! -e $result ]]; then
    echo "error: $result is missing: submit again, or average the others by hand" >&2
    exit 2
  fi
done

# An average that is preempted starts again.
trap : TERM
mpi-shear merge --samples --output="$1" -- "${@:2}" &
wait $!
status=$?
if ((status)) && [[ $(scontrol --oneliner show job "$SLURM_JOB_ID") =~ \ PreemptTime=[0-9] ]]; then
  scontrol requeue "$SLURM_JOB_ID"
fi
exit $status
