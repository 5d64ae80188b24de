#!/bin/bash
# A PBS job array, one shard a task: qsub -v SWEEP=sweep.toml,CATALOG=radar.zarr pbs-array.sh
#PBS -N seqfarm
#PBS -J 0-7
#PBS -l select=1:ncpus=16:mem=16gb
#PBS -l walltime=02:00:00
#PBS -j oe

# PBS does not tell a task the array's size, so keep this equal to the -J line.
shards=8
cd "$PBS_O_WORKDIR" || exit 1
exec seqfarm run "$SWEEP" --catalog "$CATALOG" --shard "$PBS_ARRAY_INDEX/$shards"
