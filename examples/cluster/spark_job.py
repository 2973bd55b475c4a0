"""Runs a script over the partitions of a file with Apache Spark, and merges their totals.

Usage: spark_job.py SCRIPT FILE

A file that cannot be split gets a plain run. If any partition fails, there is no report.

This runs Spark in local mode. On a cluster, name its master instead, and give each node dunlin and the script.
"""

import os
import shlex
import subprocess
import sys
from pathlib import Path

from pyspark import SparkConf, SparkContext

PARTITIONS = 4
# Spark takes a name with one of these for a list, a pattern or an address.
SPECIAL_IN_NAMES = set(",*?[]{}\\:")


def local_spark() -> SparkContext:
    """A Spark that listens only on this machine."""
    os.environ["SPARK_LOCAL_IP"] = "127.0.0.1"
    conf = SparkConf().setAppName("dunlin").setMaster("local[*]")
    conf.set("spark.driver.host", "127.0.0.1")
    conf.set("spark.driver.bindAddress", "127.0.0.1")
    conf.set("spark.ui.enabled", "false")
    conf.set("spark.ui.showConsoleProgress", "false")
    # Otherwise a carriage return ends a line too.
    conf.set("spark.hadoop.textinputformat.record.delimiter", "\n")
    return SparkContext(conf=conf)


def can_split(script: str, file: str) -> bool:
    """Whether Spark would read just this file, and parts of it will do for the script."""
    check = subprocess.run([Path(__file__).with_name("can_split.sh"), script, file], check=False)
    return check.returncode == 0 and SPECIAL_IN_NAMES.isdisjoint(file)


def may_be_changed(line: str) -> bool:
    """Spark replaces bytes that are not UTF-8, and a byte-order mark is dropped where a partition starts."""
    return "\ufffd" in line or line.startswith("\ufeff")


def partial_totals(script: str, file: str) -> list[str] | None:
    """The lines that `--partial` writes for each partition, in order, if Spark can hand on the file's own text."""
    # Spark already runs a task on each core.
    command = shlex.join(["dunlin", "-j", "1", "--partial", "-f", script])
    with local_spark() as spark:
        lines = spark.textFile(file, PARTITIONS)
        if not lines.filter(may_be_changed).isEmpty():
            print(f"{file} is not split, since Spark would change its text", file=sys.stderr)
            return None
        # The command gets no environment but this, and the locale decides what a character is.
        return lines.pipe(command, dict(os.environ), checkCode=True).collect()


def main() -> int:
    if len(sys.argv) != 3:
        print(__doc__, file=sys.stderr)
        return 2
    script, file = sys.argv[1:]
    totals = partial_totals(script, file) if can_split(script, file) else None
    if totals is None:
        return subprocess.run(["dunlin", "-f", script, "--", file], check=False).returncode
    text = "".join(line + "\n" for line in totals)
    return subprocess.run(["dunlin", "--merge", "-f", script], input=text, text=True, check=False).returncode


if __name__ == "__main__":
    sys.exit(main())
