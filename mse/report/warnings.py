"""Tell which kind each of a run's stored warnings is, so that the page can word it for lay readers.

The page has a string "warning.KIND" for each, and keeps the analyst's text in its technical view.
"""

import re
from typing import Any

# What marks each kind. A group is the size of the effect, in percent.
KINDS = {
    "wrong": r"the estimated \w+ is out by (\d+)%",
    "frozen": r"the advice never answered the data in (\d+)%",
    "shut": r"in (\d+)% of replicates the fishery never reopened",
    "locked": r"in (\d+)% of replicates max_change held",
    "ceiling": r"in (\d+)% of years F was held",
    "season": r"(\d+)% of the advised catch falls in steps",
    "unused": r"(\d+)% of the quota, .* went to fleets",
    "sunk": r"fishing costs (\d+)% of the recruits",
    "fits": r"(\d+)% of fits failed",
    "told": r"its estimators are told its own",
    "draws": r"draws are in order",
    "curve": r"its past recruits average (\d+)%",
    "lasting": r"reference points ignore a lasting change",
    "idle": r"resumes in the future, as (\d+)% of F",
    "twins": r"gave the same results",
    "unit": r"check (?:the|its) unit|A rule returns tonnes|is above .* largest F|lengths go up to",
    "years": r"is how many years to run|to reach end_year|cannot be judged",
    "mixing": r"two different results",
}
_WHERE = re.compile(r"""(procedure|scenario) (['"])(.*?)\2""")


def worded(warning: str) -> dict[str, Any]:
    found = {"text": warning, "kind": "other", "several": ". Also for " in warning}
    if where := _WHERE.match(warning):
        found |= {where[1]: where[3]}
    for kind, pattern in KINDS.items():
        if match := re.search(pattern, warning):
            return found | {"kind": kind, "share": int(match[1]) / 100 if match.groups() else None}
    return found
