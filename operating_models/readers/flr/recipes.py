"""The lines of R that write a table at age from what we cannot read ourselves."""

import json
from pathlib import Path

from operating_models.errors import UnreadFormat
from operating_models.readers.flr.rfile import MOST_PIECES, is_workspace

# Base R alone, so that they work without the package that made the object.
_FLR = """\
objects <- c(objects, lapply(objects, attr, "stock"))  # an FLom's too
s <- only(function(x) !is.null(attr(x, "stock.n")))
q <- function(name) { x <- attr(s, name); attr(x, "class") <- NULL; x }
stopifnot(dim(q("stock.n"))[3:5] == 1, attr(q("harvest"), "units") != "hr")
d <- as.data.frame.table(q("stock.n"))[c("year", "age", "iter")]
for (name in c("stock.n", "harvest", "m", "stock.wt", "mat", "m.spwn", "harvest.spwn", "catch.wt",
               "landings.wt", "discards.wt")) d[[name]] <- c(q(name))
d$land.frac <- c(q("landings.n")) / (c(q("landings.n")) + c(q("discards.n")))
d <- d[!d$year %in% d$year[is.na(d$stock.n + d$harvest)], ]
for (name in c("stock.n", "stock.wt", "catch.wt", "landings.wt", "discards.wt"))
  if (!(unit <- attr(q(name), "units")) %in% c("NA", ""))
    names(d)[names(d) == name] <- paste0(name, " (", unit, ")")"""
_SAM = """\
s <- only(function(x) is.list(x) && !is.null(x$pl$logN))
n <- exp(t(s$pl$logN)); key <- s$conf$keyLogFsta[s$data$fleetTypes == 0, , drop = FALSE]
stopifnot(nrow(key) == 1)  # one fleet
d <- expand.grid(year = s$data$years, age = s$conf$minAge:s$conf$maxAge)
d$N <- c(n); d$F <- c(cbind(0, exp(t(s$pl$logF)))[, key + 2])
from <- c(M = "natMor", weight = "stockMeanWeight", maturity = "propMat", m.spwn = "propM",
          harvest.spwn = "propF", catch.wt = "catchMeanWeight", land.frac = "landFrac",
          landings.wt = "landMeanWeight", discards.wt = "disMeanWeight")
for (name in names(from)) { x <- s$data[[from[name]]]
  d[[name]] <- c(matrix(x, nrow(x))[match(s$data$years, rownames(x)), ]) }"""
_WHAM = """\
s <- only(function(x) is.list(x) && !is.null(x$rep$NAA))
r <- s$rep; given <- s$env$data; if (is.null(given)) given <- s$input$data
d <- expand.grid(year = s$years_full, age = seq_len(given$n_ages))
stopifnot(length(r$NAA) == nrow(d), length(r$FAA) == nrow(d))  # one stock, region and fleet
d$N <- c(r$NAA); d$F <- c(r$FAA); d$M <- c(r$MAA); d$maturity <- c(given$mature)
d$weight <- c(given$waa[given$waa_pointer_ssb, , ]); d$spawning_time <- c(given$fracyr_SSB)
d$catch_weight <- c(given$waa[given$waa_pointer_fleets, , ])"""
# Each by a name that only such an object holds.
_RECIPES = {
    b"harvest.spwn": ("an FLR object", _FLR),
    b"keyLogFsta": ("a SAM fit", _SAM),
    b"waa_pointer_ssb": ("a WHAM fit", _WHAM),
}


def refusal(path: Path, data: bytes, parsed: bool, too_long: bool = False) -> UnreadFormat:
    """For a file that was not `parsed`, or in which no FLStock was found."""
    marks = [mark for mark in _RECIPES if mark in data]
    limit = f"passes our limit of {MOST_PIECES:,} texts and single values"
    doubt = f", as the file {limit}" if too_long else "" if parsed else ", or it is damaged"
    if not marks:
        cause = "it holds no FLStock" if parsed else "it is damaged, or holds what only R can open"
        cause = f"it {limit}" if too_long else cause
        return UnreadFormat(
            f"{path}: {cause}. From R, save an FLStock alone with saveRDS, or write a CSV with the "
            "columns year, age, N, F, M, weight and maturity"
        )
    name = json.dumps(path.as_posix(), ensure_ascii=False)
    opening = f"mget(load({name}))" if is_workspace(data) else f"list(readRDS({name}))"
    what, lines = _RECIPES[marks[0]]
    also = (
        '\nOr add saveRDS(s, "stock.rds"): an FLStock saved alone loads with its catches and the '
        "ages of its mean F."
    )
    return UnreadFormat(
        f"{path}: it holds {what} that only R can open{doubt}. "
        "These lines of R write it as stock.csv, which we read:\n\n"
        f'objects <- {opening}  # if several fit, keep one, as in objects["name"]\n'
        "only <- function(fits) { x <- Filter(fits, objects); stopifnot(length(x) == 1); x[[1]] }\n"
        f'{lines}\nwrite.csv(d, "stock.csv", row.names = FALSE)\n{also * (lines is _FLR)}'
    )
