"""Run `fieldarray generate` on workers that SLURM starts, and replace the jobs that end early.

    export DASK_CONFIG=FOLDER  # from configure.sh
    python slurm.py --jobs 10 --cores 32 --memory 128GB --interface ib0 study.toml z.zarr

Other arguments go to `fieldarray generate`. Dask's own configuration takes the rest of what a site
may need, such as jobqueue.slurm.account and jobqueue.slurm.job-script-prologue.
"""

import argparse
import subprocess
import sys

from dask_jobqueue import SLURMCluster
from distributed import Security


def main() -> int:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawTextHelpFormatter, allow_abbrev=False
    )
    parser.add_argument("--jobs", type=int, required=True, help="how many to keep in the queue")
    parser.add_argument("--cores", type=int, required=True, help="of each job")
    parser.add_argument("--memory", required=True, help="of each job, such as 128GB")
    parser.add_argument("--walltime", default="01:00:00", help="of each job")
    parser.add_argument("--queue", help="the partition")
    parser.add_argument("--interface", help="the network that joins this host and the nodes")
    options, for_generate = parser.parse_known_args()

    security = Security()
    if not security.require_encryption:
        parser.error("Set DASK_CONFIG to the folder that configure.sh made.")
    with SLURMCluster(
        cores=options.cores,
        processes=options.cores,
        memory=options.memory,
        walltime=options.walltime,
        queue=options.queue,
        interface=options.interface,
        security=security,
        protocol="tls://",
        # Dashboards have no password, and by default they listen on every interface.
        scheduler_options={"dashboard_address": "127.0.0.1:0"},
        worker_extra_args=["--no-dashboard", "--dashboard-address", "127.0.0.1:0"],
    ) as cluster:
        cluster.adapt(minimum_jobs=options.jobs, maximum_jobs=options.jobs)
        generate = [sys.executable, "-m", "fieldarray", "generate", *for_generate]
        return subprocess.call([*generate, "--scheduler", cluster.scheduler_address])


if __name__ == "__main__":
    sys.exit(main())
