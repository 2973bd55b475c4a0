#!/usr/bin/env bash
# Runs traffic.dl with GNU parallel and with Spark, and compares both results with a plain run, on awkward input too.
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

# Takes a script, a file and a job's command. The job must print what a plain run prints, and fail if that fails.
compare() {
  local script=$1 file=$work/$2 plain=succeeds job=succeeds
  shift 2
  local name="${*: -1} with ${script##*/} on ${file##*/}"
  dunlin -j 1 -f "$script" "$file" >"$work/expected" 2>/dev/null || plain=fails
  "$@" "$script" "$file" >"$work/actual" 2>"$work/errors" || job=fails
  [[ $job == "$plain" ]] || fail "$name $job, but a plain run $plain: $(<"$work/errors")"
  diff "$work/expected" "$work/actual" || fail "$name differs from a plain run"
  echo "${name##*/}: $job as a plain run does"
}

check_job() {
  local file
  for file in log log.gz utf16 returns marks latin1; do
    compare "$here/traffic.dl" "$file" "$@"
  done
  compare "$work/failing.dl" log "$@"
  compare "$work/paragraphs.dl" log "$@"
}

[[ -x $binary ]] || fail "there is no $binary: run \`cargo build --release\` first"
install_packages
install_pyspark

work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT
ln -s "$(realpath "$binary")" "$work/dunlin"
export PATH=$work:$PATH PYSPARK_PYTHON=$venv/bin/python

generate_log >"$work/log"
gzip -k "$work/log"
head -n 4000 "$work/log" >"$work/short"
iconv -t UTF-16 "$work/short" >"$work/utf16"
sed $'s/-/\r/' "$work/short" >"$work/returns"
sed $'s/^/\xef\xbb\xbf/' "$work/short" >"$work/marks"
LC_ALL=C sed $'s/-/\xe9/' "$work/short" >"$work/latin1"
echo 'last 200 1 0' >>"$work/log"
echo '{ rate += $3 / $4 } END { print NR }' >"$work/failing.dl"
echo 'BEGIN { RS = "" } { n++ } END { print n }' >"$work/paragraphs.dl"

check_job "$here/parallel_job.sh"
check_job "$venv/bin/python" "$here/spark_job.py"
