"""The cost of importing the package and of asking for help."""

import subprocess
import sys
import time

from benchmarks.harness import report

COMMANDS = {
    "`import xarray, dask.array`": ["-c", "import xarray, dask.array"],
    "`import fieldarray`": ["-c", "import fieldarray"],
    "the same, and a field on a grid": [
        "-c",
        "import fieldarray as fa; fa.GaussianField(fa.Exponential(8.0)), fa.Grid((64, 64))",
    ],
    "`fieldarray --help`": ["-m", "fieldarray", "--help"],
}


def wall_seconds(arguments: list[str]) -> float:
    start = time.perf_counter()
    subprocess.run([sys.executable, *arguments], check=True, capture_output=True)
    return time.perf_counter() - start


def main() -> None:
    times = {name: min(map(wall_seconds, [command] * 5)) for name, command in COMMANDS.items()}
    baseline = next(iter(times.values()))
    report(
        "Start-up",
        "The least wall time of five fresh interpreters.",
        ["Command", "Seconds", "Ratio"],
        [[name, spent, spent / baseline] for name, spent in times.items()],
    )


if __name__ == "__main__":
    main()
