#!/usr/bin/env bash
# Each task of the array is one worker, with a process for each of its cores:
#   export RELCAMP_BROKER=redis://:PASSWORD@HOST:6379/0
#   sbatch --array=1-20 deploy/worker.slurm
# relcamp must be on the PATH. A job that is preempted or runs out of time loses nothing.
#SBATCH --job-name=relcamp-worker
#SBATCH --ntasks=1
#SBATCH --cpus-per-task=8
#SBATCH --mem-per-cpu=500M
#SBATCH --time=04:00:00
#SBATCH --signal=B:TERM@60
#SBATCH --requeue
set -euo pipefail
: "${RELCAMP_BROKER:?export RELCAMP_BROKER before sbatch}"
exec relcamp worker
