"""Runs a script over the partitions of a file with Apache Spark, and merges their totals.

Usage: spark_job.py SCRIPT FILE

This runs Spark in local mode. On a cluster, name its master instead, and give each node dunlin and the script.
"""

import os
import shlex
import subprocess
import sys

from pyspark import SparkConf, SparkContext

PARTITIONS = 4


def local_spark() -> SparkContext:
    """A Spark that listens only on this machine."""
    os.environ["SPARK_LOCAL_IP"] = "127.0.0.1"
    conf = SparkConf().setAppName("dunlin").setMaster("local[*]")
    conf.set("spark.driver.host", "127.0.0.1")
    conf.set("spark.driver.bindAddress", "127.0.0.1")
    conf.set("spark.ui.enabled", "false")
    conf.set("spark.ui.showConsoleProgress", "false")
    return SparkContext(conf=conf)


def partial_totals(script: str, file: str) -> list[str]:
    """The lines that `--partial` writes for each partition, in the order of the file."""
    # Spark already runs a task on each core.
    command = shlex.join(["dunlin", "-j", "1", "--partial", "-f", script])
    # The command gets no environment but this, and the locale decides what a character is.
    environment = {name: os.environ[name] for name in ("PATH", "LANG", "LC_CTYPE", "LC_ALL") if name in os.environ}
    with local_spark() as spark:
        return spark.textFile(file, PARTITIONS).pipe(command, environment, checkCode=True).collect()


def main() -> int:
    if len(sys.argv) != 3:
        print(__doc__, file=sys.stderr)
        return 2
    script, file = sys.argv[1:]
    totals = "".join(line + "\n" for line in partial_totals(script, file))
    return subprocess.run(["dunlin", "--merge", "-f", script], input=totals, text=True, check=False).returncode


if __name__ == "__main__":
    sys.exit(main())
