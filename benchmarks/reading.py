"""Time and memory to read a large trips CSV that lies nearly all outside the area, on Linux.

python benchmarks/reading.py
"""

import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np
import polars as pl

BATCH = 250_000
READ = """
import pathlib, re, sys, time
start = time.perf_counter()
import mcs_gym
trips = mcs_gym.read_trips(sys.argv[1], area=77)
peak = int(re.search(r"VmHWM:\\s*(\\d+)", pathlib.Path("/proc/self/status").read_text())[1])
seconds = time.perf_counter() - start
print(f"{trips.rows:,} rows, {trips.trips:,} kept: {seconds:.1f} s, {peak / 1e6:.2f} GB at most")
"""


def batch(rng: np.random.Generator) -> pl.DataFrame:
    """Made-up trips under the Chicago portal's headers, with its long ids and its dates."""
    ids = pl.Series([f"{worker:04x}" * 32 for worker in range(5000)])
    times = pl.Series(np.datetime64("2013-01-01", "ms") + rng.integers(31 * 96, size=BATCH) * 900_000)
    columns = {"Taxi ID": ids[rng.integers(5000, size=BATCH)]}
    columns["Trip Start Timestamp"] = times.dt.strftime("%m/%d/%Y %I:%M:%S %p")
    for end in ("Pickup", "Dropoff"):
        columns[f"{end} Community Area"] = rng.integers(1, 78, BATCH)
        columns[f"{end} Centroid Latitude"] = rng.normal(41.9, 0.05, BATCH).round(9)
        columns[f"{end} Centroid Longitude"] = rng.normal(-87.6, 0.05, BATCH).round(9)
    return pl.DataFrame(columns | {"Company": "Cabs, Inc."})


if __name__ == "__main__":
    for rows in (10**6, 10**7):
        with tempfile.TemporaryDirectory() as folder, (path := Path(folder, "trips.csv")).open("wb") as file:
            for number in range(rows // BATCH):
                batch(np.random.default_rng(number)).write_csv(file, include_header=number == 0)
            file.flush()
            print(f"{path.stat().st_size / 1e9:.2f} GB, ", end="", flush=True)
            subprocess.run([sys.executable, "-c", READ, path], check=True)
