"""One sign that a run did not test what its author meant."""

from collections.abc import Iterable, Iterator
from typing import NamedTuple


class Finding(NamedTuple):
    kind: str
    size: float  # only compared within a kind
    where: str
    words: str  # the effect, its size, and the way out


def worst_of_each_kind(findings: Iterable[Finding]) -> Iterator[str]:
    """A large grid would otherwise say the same thing hundreds of times."""
    kinds: dict[str, list[Finding]] = {}
    for finding in findings:
        kinds.setdefault(finding.kind, []).append(finding)
    for found in kinds.values():
        worst, *others = sorted(found, key=lambda finding: -finding.size)
        places = list(dict.fromkeys(f.where for f in others if f.where != worst.where))
        if len(places) > 2:
            places[1:] = [f"{len(places) - 1} more"]
        also = f". Also for {' and '.join(places)}" if places else ""
        yield f"{worst.where}: {worst.words}{also}"
