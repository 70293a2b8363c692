"""Write FLR's objects as R does, from the description of its format in "R Internals"."""

import struct
from typing import Any, NamedTuple

import numpy as np
from assessments import AGES, YEARS


class R(NamedTuple):
    """An S4 object has no value. Bytes are taken as already written."""

    value: Any
    attributes: dict


def whole(*values):
    return struct.pack(f">{len(values)}i", *values)


def text(word):
    return whole(9 | 8 << 12, len(word.encode())) + word.encode()


def pairs(members):
    cells = (whole(2 | 1 << 10, 1) + text(name) + encode(v) for name, v in members.items())
    return b"".join(cells) + whole(254)


def encode(item):
    if isinstance(item, bytes):
        return item
    value, attributes = item if isinstance(item, R) else (item, {})
    if value is None:
        kind, body = 25, b""
    elif isinstance(value, dict):
        attributes = {"names": list(value), **attributes}
        kind, body = 19, whole(len(value)) + b"".join(map(encode, value.values()))
    elif (flat := np.ravel(value, order="F")).dtype.kind == "U":
        kind, body = 16, whole(flat.size) + b"".join(map(text, flat.tolist()))
    elif flat.dtype.kind == "i":
        kind, body = 13, whole(flat.size, *flat)
    else:
        kind, body = 14, whole(flat.size) + flat.astype(">f8").tobytes()
    return whole(kind | bool(attributes) << 9) + body + (pairs(attributes) if attributes else b"")


def rds(item):
    return b"X\n" + whole(2, 0x40202, 0x20300) + encode(item)


def rdata(**objects):
    return b"RDX2\n" + rds(pairs(objects))


def quant(values, units="NA", years=YEARS, ages=AGES, sexes=("unique",), seasons=("all",)):
    """`values` go by (year, age) or (iteration, year, age), and hold for each sex and season."""
    values = np.array(values, dtype=float, ndmin=3)
    labels = {"age": ages, "year": years, "unit": sexes, "season": seasons, "area": ["unique"]}
    labels = {k: list(map(str, v)) for k, v in {**labels, "iter": range(len(values))}.items()}
    shape = [len(v) for v in labels.values()]
    grid = np.broadcast_to(values.T[:, :, None, None, None], shape)
    return R(grid, {"dim": shape, "dimnames": labels, "units": units, "class": "FLQuant"})


def named(**numbers):
    return R(list(numbers.values()), {"names": list(numbers)})


def flstock(a, name="Made up", **slots):
    """A fifth of the catch is discarded, at half the weight."""
    usual = {
        "stock.n": quant(a.n, "1000"),
        "harvest": quant(a.f, "f"),
        "m": quant(a.m, "m"),
        "stock.wt": quant(a.weight, "kg"),
        "mat": quant(a.maturity, ""),
        "harvest.spwn": quant(0.25),
        "m.spwn": quant(0.5),
        "catch.n": quant(a.caught, "1000"),
        "landings.n": quant(0.8 * a.caught, "1000"),
        "discards.n": quant(0.2 * a.caught, "1000"),
        "catch.wt": quant(0.9 * a.weight, "kg"),
        "landings.wt": quant(a.weight, "kg"),
        "discards.wt": quant(0.5 * a.weight, "kg"),
        "range": named(min=1, max=5, plusgroup=5, minfbar=2, maxfbar=4),
    }
    slots = {slot.replace("_", "."): value for slot, value in slots.items()}
    return R(None, {**usual, **slots, "name": name, "class": "FLStock"})


def flindex(index, name, kind="FLIndex", season=(0.4, 0.6), type="number"):
    limits = named(startf=season[0], endf=season[1])
    slots = {"index": index, "index.var": index, "range": limits, "type": type}
    return R(None, {**slots, "name": name, "class": kind})
