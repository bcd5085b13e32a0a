"""
Denoise a folder of records on a cluster
========================================

Each task reads one record, cleans it and writes the result, so only file names travel. The
cluster here is two threads of this process. For several machines that share storage, give
``Client`` the address of your scheduler.

The folder is simulated. Point ``source`` at your own, such as a copy of MIT-BIH.
"""

import logging
import tempfile
from pathlib import Path

import joblib
import matplotlib.pyplot as plt
from distributed import Client

from skemd import denoise
from skemd.datasets import add_noise, make_ecg
from skemd.io import Recording, read, write
from skemd.plotting import plot_denoising


def clean_record(path: Path, folder: Path) -> Path:
    write(folder / path.name, denoise(read(path)))
    return folder / path.name


scratch = tempfile.TemporaryDirectory()
source, target = Path(scratch.name, "raw"), Path(scratch.name, "clean")
source.mkdir()
target.mkdir()
for number in range(6):
    ecg = make_ecg(fs=250, duration=60, rhythm="pvc", random_state=number).signals
    noisy = add_noise(ecg, "composite", share=0.4, fs=250, random_state=number)
    write(source / f"patient{number}.hea", Recording(noisy, 250, ["II"], "mV"))

# %%
# Spread the records over the workers.

logging.getLogger("distributed").setLevel(logging.WARNING)
paths = sorted(source.glob("*.hea"))
cluster = {"processes": False, "threads_per_worker": 2, "protocol": "tcp", "host": "127.0.0.1"}
with Client(dashboard_address=None, **cluster), joblib.parallel_config(backend="dask"):
    written = joblib.Parallel()(joblib.delayed(clean_record)(path, target) for path in paths)
print([path.name for path in written])

before, after = read(paths[0]), read(written[0])
plot_denoising(before.signals, after.signals, fs=before.fs, leads=before.leads, duration=8)
scratch.cleanup()
plt.show()
