"""Checks random campaigns for as long as one likes: `make fuzz MINUTES=30 SEED=1000`."""

import argparse
import itertools
import sys
import tempfile
import time
import traceback
from pathlib import Path

import tests.conftest  # noqa: F401 (one thread for each library)
from tests.fuzz.invariants import check

parser = argparse.ArgumentParser(description=__doc__)
parser.add_argument("--minutes", type=float, default=5)
parser.add_argument("--seed", type=int, default=int(time.time()), help="the first seed")
arguments = parser.parse_args()
end, ran, refused, failed = time.monotonic() + 60 * arguments.minutes, 0, 0, []
for seed in itertools.count(arguments.seed):
    with tempfile.TemporaryDirectory() as folder:
        try:
            manifest = check(seed, Path(folder))
            ran, refused = ran + bool(manifest), refused + (not manifest)
        except Exception:
            failed.append(seed)
            print(f"--- seed {seed}", traceback.format_exc(), sep="\n", flush=True)
    if time.monotonic() > end:
        break
print(f"Seeds {arguments.seed} to {seed}: {ran} ran, {refused} were refused, failed: {failed}")
sys.exit(bool(failed))
