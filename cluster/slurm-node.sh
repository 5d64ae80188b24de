#!/bin/bash
# One Slurm job that runs a sweep on its own node: sbatch slurm-node.sh SWEEP.toml CATALOG
#SBATCH --job-name=seqfarm
#SBATCH --ntasks=1
#SBATCH --cpus-per-task=16
#SBATCH --mem-per-cpu=1G
#SBATCH --time=02:00:00
#SBATCH --requeue

# Workers follow the allocation. With exec, the walltime's SIGTERM reaches seqfarm, which stores
# what it has; the same job, submitted again, goes on from there.
exec seqfarm run "$1" --catalog "$2"
