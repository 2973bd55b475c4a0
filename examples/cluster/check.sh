#!/usr/bin/env bash
# Runs traffic.dl with GNU parallel and with Spark, and compares both results with a plain run.
# Usage: check.sh [DUNLIN]    (the default is the release build)
# On Debian it installs Java, parallel and Python where they are missing. pyspark goes into a venv under target/.
set -euo pipefail

here=$(cd "$(dirname "$0")" && pwd)
target=${CARGO_TARGET_DIR:-$here/../../target}
binary=${1:-$target/release/dunlin}
venv=$target/cluster-venv
pyspark_version=4.3.0

fail() {
  echo "check.sh: $*" >&2
  exit 1
}

install_packages() {
  local missing=() as_root=()
  java -version &>/dev/null || missing+=(default-jre-headless)
  [[ $(parallel --version 2>/dev/null) == GNU* ]] || missing+=(parallel)
  python3 -c 'import ensurepip, venv' &>/dev/null || missing+=(python3-venv)
  # Spark's launcher calls ps.
  command -v ps >/dev/null || missing+=(procps)
  ((${#missing[@]})) || return 0

  ((EUID == 0)) || as_root=(sudo)
  for tool in apt-get "${as_root[@]}"; do
    command -v "$tool" >/dev/null || fail "there is no $tool, so please install these or their like: ${missing[*]}"
  done
  "${as_root[@]}" apt-get update -q
  "${as_root[@]}" env DEBIAN_FRONTEND=noninteractive apt-get install -qy --no-install-recommends "${missing[@]}"
}

install_pyspark() {
  "$venv/bin/python" -c "import pyspark; assert pyspark.__version__ == '$pyspark_version'" &>/dev/null && return
  python3 -c 'import sys; assert sys.version_info >= (3, 11)' &>/dev/null || fail "pyspark needs Python 3.11 or later"
  python3 -m venv "$venv"
  "$venv/bin/python" -m pip install --quiet --disable-pip-version-check "pyspark==$pyspark_version"
}

generate_log() {
  dunlin 'BEGIN {
    srand(1)
    for (i of 1..200000)
      print "host-" int(rand() * 12), rand() < 0.02 ? 503 : 200, int(rand() * 90000), int(1 / (rand() + 0.0001))
  }'
}

# Runs the command after the job's name on the script and the log.
compare() {
  local name=$1
  shift
  "$@" "$here/traffic.dl" "$work/log" >"$work/actual" 2>"$work/errors" || fail "$name failed: $(<"$work/errors")"
  diff "$work/expected" "$work/actual" || fail "$name differs from a plain run"
  echo "$name: the same as a plain run"
}

[[ -x $binary ]] || fail "there is no $binary: run \`cargo build --release\` first"
install_packages
install_pyspark

work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT
ln -s "$(realpath "$binary")" "$work/dunlin"
export PATH=$work:$PATH PYSPARK_PYTHON=$venv/bin/python

generate_log >"$work/log"
dunlin -j 1 -f "$here/traffic.dl" "$work/log" >"$work/expected"
compare "GNU parallel" "$here/parallel_job.sh"
compare Spark "$venv/bin/python" "$here/spark_job.py"
