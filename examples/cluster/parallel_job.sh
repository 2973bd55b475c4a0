#!/usr/bin/env bash
# Runs a script over the parts of one file with GNU parallel, and merges their totals.
# A file that cannot be split gets a plain run. If any part fails, there is no report.
# Usage: parallel_job.sh SCRIPT FILE
set -euo pipefail
script=${1:?the first argument is a dunlin script}
file=${2:?the second argument is the input file}

"$(dirname "$0")/can_split.sh" "$script" "$file" || exec dunlin -f "$script" -- "$file"

# The merge cannot know of a part that is missing, so it starts only once all have succeeded.
totals=$(mktemp)
trap 'rm -f "$totals"' EXIT

# --block -2 cuts two parts for each core, and --keep-order hands their totals on in the order of the file.
# No part starts with a byte-order mark, which is text in the middle of a file.
parallel --pipepart --arg-file "$file" --block -2 --keep-order --halt now,fail=1 \
  --regexp --recend '\n' --recstart '(?!\xef\xbb\xbf|\xff\xfe|\xfe\xff)' \
  --quote dunlin -j 1 --partial -f "$script" >"$totals"
dunlin --merge -f "$script" <"$totals"
