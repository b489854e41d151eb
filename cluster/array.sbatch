#!/usr/bin/env bash
# Runs one shard of a study in each task of a job array. The nodes need no network between them.
#
#   sbatch --array=1-4 cluster/array.sbatch study.toml /scratch/me/parts
#   mrlp merge /scratch/me/parts/* --out /scratch/me/study
#
# Activate mrlp's environment first. The same sbatch line goes on with unfinished shards. To submit
# only some of them, say how many there are in all: SHARDS=4 sbatch --array=2,3 ...
#SBATCH --job-name=mrlp
#SBATCH --nodes=1
#SBATCH --cpus-per-task=16
#SBATCH --time=04:00:00
#SBATCH --open-mode=append
#SBATCH --signal=B:TERM@60
set -euo pipefail

usage="usage: sbatch --array=1-N array.sbatch STUDY.toml FOLDER [OPTION...]"
study=${1:?$usage} folder=${2:?$usage} number=${SLURM_ARRAY_TASK_ID:?$usage}
shards=${SHARDS:-$SLURM_ARRAY_TASK_MAX}

# With exec, mrlp itself gets the signal before the time limit, and saves.
exec mrlp run "$study" --shard "$number/$shards" --out "$folder/$number-of-$shards" "${@:3}"
