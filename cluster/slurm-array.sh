#!/bin/bash
# A Slurm job array, one shard a task: sbatch slurm-array.sh SWEEP.toml CATALOG
#SBATCH --job-name=seqfarm
#SBATCH --array=0-7
#SBATCH --ntasks=1
#SBATCH --cpus-per-task=16
#SBATCH --mem-per-cpu=1G
#SBATCH --time=02:00:00
#SBATCH --requeue

# The array must run from 0 with no gaps. All tasks write the one catalog.
exec seqfarm run "$1" --catalog "$2" --shard "$SLURM_ARRAY_TASK_ID/$SLURM_ARRAY_TASK_COUNT"
