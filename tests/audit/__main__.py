"""Audits the estimators on random links, and prints the table of docs/validation.md.

python -m tests.audit [--links N] [--seed N] [--workers N]
"""

import argparse
from concurrent.futures import ProcessPoolExecutor

import numpy as np
from threadpoolctl import threadpool_limits

from tests.audit.judge import LIMITS, SNRS, broken, margins, measure
from tests.audit.links import random_link

MODERATE = SNRS <= 20


def audited(seed):
    settings = random_link(seed)
    with threadpool_limits(1):
        found = measure(settings)
    if faults := broken(margins(found)):
        print(f"seed {seed}: {faults} on {settings}", flush=True)
    return margins({key: each[MODERATE] for key, each in found.items()}), margins(found)


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--links", type=int, default=200)
    parser.add_argument("--seed", type=int, default=1000)
    parser.add_argument("--workers", type=int, default=2)
    asked = parser.parse_args()
    with ProcessPoolExecutor(asked.workers) as pool:
        links = list(pool.map(audited, range(asked.seed, asked.seed + asked.links)))
    for key in links[0][1]:
        moderate, whole = np.array([[each[key] for each in link] for link in links]).T
        kept = [f"{100 * np.mean(each <= LIMITS[key[1]]):.1f} %" for each in (moderate, whole)]
        spread = " / ".join(f"{each:.1f}" for each in np.quantile(whole, [0.5, 0.9, 0.99]))
        print(
            f"| `{key[0]}` | {key[1]} | {LIMITS[key[1]]:.2g} dB | {' | '.join(kept)} | {spread} |"
        )


if __name__ == "__main__":
    main()
