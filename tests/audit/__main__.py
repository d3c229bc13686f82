"""Audits the estimators on random links, and prints the table of docs/validation.md.

python -m tests.audit [--links N] [--seed N] [--workers N]
"""

import argparse
from concurrent.futures import ProcessPoolExecutor

import numpy as np
from threadpoolctl import threadpool_limits

from tests.audit.judge import LIMITS, SNRS, broken, margins, measure
from tests.audit.links import random_link
from tests.audit.others import otfs_margins, random_otfs_link, receiver_margins

MODERATE = SNRS <= 20


def audited(seed):
    settings = random_link(seed)
    with threadpool_limits(1):
        found = measure(settings)
        more = receiver_margins(settings, seed) | otfs_margins(otfs := random_otfs_link(seed))
    whole = margins(found) | {key: float(each.max()) for key, each in more.items()}
    if faults := broken(whole):
        print(f"seed {seed}: {faults} on {settings} and {otfs}", flush=True)
    moderate = margins({key: each[MODERATE] for key, each in found.items()})
    return moderate | {key: float(each[MODERATE].max()) for key, each in more.items()}, whole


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
        limit = f"{LIMITS[key[1]]:.2g} {'block' if 'BLER' in key[1] else 'dB'}"
        print(f"| `{key[0]}` | {key[1]} | {limit} | {' | '.join(kept)} | {spread} |")


if __name__ == "__main__":
    main()
