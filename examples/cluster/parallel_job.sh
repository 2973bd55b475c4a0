#!/usr/bin/env bash
# Runs a script over the parts of one file with GNU parallel, and merges their totals.
# Usage: parallel_job.sh SCRIPT FILE
set -euo pipefail
script=${1:?the first argument is a dunlin script}
file=${2:?the second argument is the input file}

# --block -2 cuts two parts for each core, and --keep-order hands their totals on in the order of the file.
parallel --pipepart --arg-file "$file" --block -2 --keep-order --quote dunlin -j 1 --partial -f "$script" |
  dunlin --merge -f "$script"
