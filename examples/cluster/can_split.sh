#!/usr/bin/env bash
# Succeeds if a script's totals over parts of a file, cut at line ends, are those over the whole. Otherwise it says why.
# Usage: can_split.sh SCRIPT FILE
set -euo pipefail
script=$1 file=$2

refuse() {
  echo "$file is not split, since $1" >&2
  exit 1
}

[[ -f $file && -s $file ]] || refuse "it is not a regular file with something in it"

case $(od -An -tx1 -N4 <"$file" | tr -d ' \n') in
1f8b* | 28b52ffd | 5?2a4d18 | fd377a58 | 425a68*) refuse "it is compressed" ;;
fffe* | feff*) refuse "it is UTF-16" ;;
esac

# These make records that are not lines, tell one part from another, or can hide words that do.
words='RS|RT|FNR|FILENAME|ARGV|ARGC|ARGIND|SYMTAB|eof|@include|NR *== *1|1 *== *NR'
if word=$(grep -v '^[[:space:]]*#' <"$script" | grep -owE "$words"); then
  refuse "the script has \`${word%%$'\n'*}\`"
fi
