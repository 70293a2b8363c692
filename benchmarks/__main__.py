"""`make bench`: measure the ratios of docs/performance.md. Name parts to run only those."""

import sys

from benchmarks import against_tmb, areas, client, grids, loop, release, scale, state_space
from benchmarks.measures import machine

PARTS = {
    "tmb": against_tmb.rows,
    "sam": state_space.rows,
    "loop": loop.rows,
    "release": release.rows,
    "workers": scale.worker_rows,
    "scale": scale.rows,
    "grid": grids.rows,
    "memory": grids.memory_rows,
    "client": client.rows,
    "areas": areas.rows,
}

chosen = sys.argv[1:] or list(PARTS)
if not set(chosen) <= PARTS.keys():
    sys.exit(f"The parts are {', '.join(PARTS)}.")
if {"tmb", "sam"} & set(chosen) and not against_tmb.has_tmb():
    sys.exit(
        f"The parts tmb and sam need {against_tmb.NEEDS}.\nOr leave them out: make bench PARTS=loop"
    )
print(f"{machine()}\n\n| Measure | Ratio | Target | | Detail |\n|---|---|---|---|---|")
for name in chosen:
    for row in PARTS[name]():
        print(row, flush=True)
