import os
import platform
import subprocess
import sys

import pytest

PAGE_FAULTS = """
import resource
import numpy as np
import fieldarray as fa

fa.GaussianField(fa.Exponential(2.0)).sample(fa.Grid(8), seed=0).compute()
before = resource.getrusage(resource.RUSAGE_SELF).ru_minflt
for _ in range(100):
    np.ones(2**17)
print(resource.getrusage(resource.RUSAGE_SELF).ru_minflt - before)
"""


def page_faults(trim_threshold):
    env = os.environ | {"MALLOC_TRIM_THRESHOLD_": trim_threshold}
    env.pop("MALLOC_MMAP_THRESHOLD_", None)
    run = subprocess.run([sys.executable, "-c", PAGE_FAULTS], env=env, capture_output=True)
    assert run.returncode == 0, run.stderr
    return int(run.stdout)


@pytest.mark.skipif(platform.libc_ver()[0] != "glibc", reason="the setting is glibc's")
def test_workers_reuse_scratch_memory_unless_their_owner_chose_otherwise():
    assert 10 * page_faults("65536") < page_faults("0")
