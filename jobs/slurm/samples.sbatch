#!/bin/bash
# One job on each configuration in a folder: task N runs its Nth file, NAME, into FOLDER/NAME.h5.
#
#   sbatch --array=1-COUNT [OPTIONS] samples.sbatch JOB.toml CONFIGURATIONS FOLDER [--set ...]...
#   bash samples.sbatch --list CONFIGURATIONS      the names in order, each ended by a NUL
#
# Each task requeues itself as run.sbatch does, and takes the same variables.
# submit-samples submits this together with the average.
#
#SBATCH --job-name=mpi-shear-samples
#SBATCH --ntasks=1
#SBATCH --time=24:00:00
#SBATCH --signal=USR1@300
#SBATCH --requeue
#SBATCH --open-mode=append
set -u
refuse() {
  echo "$1" >&2
  exit 2
}
# In one order on every node, whatever its locale.
list() (
  LC_ALL=C
  for path in "$1"/*; do
    case ${path##*/} in
      *.in | in.* | *.toml | *.md | README* | *.log | log.* | slurm-*.out | *~) ;;
      *) [[ ! -f $path && (-e $path || ! -L $path) ]] || printf '%s\0' "${path##*/}" ;;
    esac
  done
)

[[ $# == 2 && $1 == --list || $# -ge 3 && ${SLURM_ARRAY_TASK_ID:-} ]] ||
  refuse "usage: sbatch --array=1-COUNT samples.sbatch JOB.toml CONFIGURATIONS FOLDER [--set ...]..."
[[ -d $2 ]] || refuse "error: there is no folder $2"
mapfile -d '' names < <(list "$2")
count=${#names[@]}
((count)) || refuse "error: $2 holds no configurations"
if (($# == 2)); then
  printf '%s\0' "${names[@]}"
  exit
fi

task=$SLURM_ARRAY_TASK_ID
((1 <= task && task <= count)) ||
  refuse "error: $2 has no configuration number $task: use --array=1-$count"
((SLURM_ARRAY_TASK_COUNT >= count)) ||
  echo "note: this array runs only $SLURM_ARRAY_TASK_COUNT of the $count configurations in $2" >&2
[[ ! $2 -ef $3 ]] || refuse "error: the results would pass for configurations: choose another folder"
mkdir -p -- "$3" || exit 2
name=${names[task - 1]}
# Samples need noise of their own. This seed stays when other files come or go, as --resume needs.
seed=$(printf %s "$name" | cksum | cut -d' ' -f1)
# As a TOML string, which keeps any name as it is.
[[ $2 == /* ]] && file=$2/$name || file=$PWD/$2/$name
file=${file//\\/\\\\}
file=\"${file//\"/\\\"}\"
# Not SLURM_JOB_ID: for one of the tasks, that number stands for the whole array.
job=${SLURM_ARRAY_JOB_ID}_$task

# In the background, so that SLURM's SIGTERM is acted on before the SIGKILL that follows it.
trap : TERM
srun --kill-on-bad-exit=0 --wait=60 mpi-shear run --resume --output="$3/$name.h5" \
  --set "run.seed=$seed" "${@:4}" --set "network.file=$file" -- "$1" &
wait $!
status=$?

# The job comes back after a stop (75), the time limit or preemption, but not after scancel.
due=' (Reason=TimeLimit|PreemptTime=[0-9])'
((status != 75)) || due+='| JobState=RUNNING'
if ((status)) && [[ $(scontrol --oneliner show job "$job") =~ $due ]]; then
  if ((${SLURM_RESTART_COUNT:-0} < ${MAX_REQUEUES:-100})); then
    scontrol requeue "$job"
  else
    echo "not requeued: MAX_REQUEUES is reached. Submit the job again to continue" >&2
  fi
fi
wait # the ranks may still be saving
exit $status
