#!/bin/bash
# A PBS job array, one shard a task: qsub -v SWEEP=sweep.toml,CATALOG=radar.zarr pbs-array.sh
#PBS -N seqfarm
#PBS -J 0-7
#PBS -l select=1:ncpus=16:mem=16gb
#PBS -l walltime=02:00:00
#PBS -j oe
#PBS -S /bin/bash

# PBS does not tell a task the array's size, so keep this equal to the -J line.
shards=8
cd "$PBS_O_WORKDIR" || exit 1
# A job starts with the system's PATH. This is the one that qsub was run with.
PATH=${PBS_O_PATH:-}:$PATH
exec seqfarm run "$SWEEP" --catalog "$CATALOG" --shard "$PBS_ARRAY_INDEX/$shards"
