"""The fingerprint changes with whatever can change a number, and with nothing else."""

import subprocess
import sys
from dataclasses import replace

import numpy as np
import pytest
from helpers import make_stock
from small_studies import ENVIRONMENT, run, study

import mse
from mse.storage.fingerprint import _installed, fingerprint

# In each, VALUE stands where an edit would be made.
RULES = {
    "constant": "rule = lambda e: VALUE * e.biomass",
    "default": "def rule(e, rate=VALUE): return rate",
    "keyword": "def rule(e, *, rate=VALUE): return rate",
    "closure": "rule = (lambda rate: lambda e: rate)(VALUE)",
    "global": "RATE = VALUE\ndef rule(e): return [RATE for _ in e]",
    "helper": "def a(): return VALUE\ndef b(): return a()\ndef rule(e): return b()",
    "recursion": "def a(n): return rule(n) + VALUE\ndef rule(e): return a(e)",
    "attribute": "def rule(e): return rule.rate\nrule.rate = VALUE",
    "array": "import numpy as np\nA = np.ones(5000)\nA[2500] = VALUE\nrule = lambda e: A",
    "mask": "import numpy as np\nA = np.ma.masked_equal([1, 2], VALUE)\nrule = lambda e: A",
    "frame": "import pandas as pd\nT = pd.DataFrame({'a': [VALUE], 'b': 'x'})\nrule = lambda e: T",
    "set": "rule = lambda e: e in {'a', 'b', 'c', 'VALUE'}",
    "set of itself": "def rule(e): return S, VALUE\nS = {rule}",
    "order": "D = dict([('a', 1), ('b', 2)][::3 - 2 * VALUE])\nrule = lambda e: D",
    "partial": "from functools import partial\nrule = partial(lambda e, r: r, r=VALUE)",
    "named partial": "import functools as t\ndef a(e, r): return r\n"
    "rule = t.update_wrapper(t.partial(a, r=VALUE), a)",
    "frompyfunc": "import numpy as np\nrule = np.frompyfunc(lambda e: VALUE, 1, 1)",
    "pattern": "import re\nP = re.compile('VALUE')\nrule = lambda e: P",
    "view": "V = {'a': VALUE}.values()\nrule = lambda e: sum(V)",
    "quantile": "from scipy.stats import norm\nrule = lambda e: norm.ppf(VALUE / 5)",
    "distribution": "import scipy.stats\nD = scipy.stats.lognorm(VALUE)\nrule = lambda e: D",
    "cached": "from functools import cache\n@cache\ndef a(): return VALUE\nrule = lambda e: a()",
    "numba": "import numba\n@numba.njit\ndef a(): return VALUE\nrule = lambda e: a()",
    "ufunc": "import numba\n@numba.vectorize\ndef a(x): return VALUE\nrule = lambda e: a(e)",
    "library's": "import math\nf = [0, math.exp, math.log][VALUE]\nrule = lambda e: f(e)",
    "spline": "from scipy.interpolate import interp1d\nrule = interp1d([0, 1], [0, VALUE])",
    "method": "class A:\n def f(self): return VALUE\nclass B(A): pass\nrule = B().f",
    "property": "class A:\n @property\n def f(self): return VALUE\nrule = A()",
    "static": "class A:\n @staticmethod\n def f(): return VALUE\nrule = lambda e: A.f()",
    "class value": "class A:\n rate = VALUE\nrule = A()",
    "state": "class A: pass\nrule = A()\nrule.rate = VALUE",
    "slots": "class A:\n __slots__ = 'r'\nrule = A()\nrule.r = VALUE",
    "dataclass": "import dataclasses as d\n@d.dataclass\nclass A:\n r: float\nrule = A(VALUE)",
    "enum": "import enum\nclass A(enum.Enum):\n X = VALUE\nrule = lambda e: A.X",
    "lock": "import threading\nL = threading.Lock()\nrule = lambda e: (L, VALUE)",
    "subclass": "import mse\nclass A(mse.ConstantRate):\n def f(self): return VALUE\nrule = A(0.1)",
    "inside ours": "import mse\nrule = mse.Procedure(mse.ConstantCatch(1), lambda o: VALUE)",
}


def of(source, value=1):
    scope = {"__name__": "__experiment__"}
    exec(source.replace("VALUE", str(value)), scope)
    return fingerprint(scope["rule"])


@pytest.mark.parametrize("name", RULES)
def test_an_edit_shows_and_a_reload_does_not(name):
    source = RULES[name].replace("import dataclasses", "__name__ = '__main__'\nimport dataclasses")
    assert of(source) == of("# moved down\n\nUNUSED = 3\n" + source) != of(source, 2)


def test_comments_and_docstrings_do_not_count():
    assert of('def rule(e):\n "VALUE"\n return 3 # VALUE') == of('def rule(e):\n "b"\n\n return 3')


@pytest.mark.parametrize(
    ("source", "sees_all"),
    [
        ("import my_rules\nrule = lambda e: my_rules.used()", False),
        ("from my_rules import used as rule", False),
        ("import my_rules\nrule = lambda e: my_rules.used() + (lambda m: 0)(my_rules)", True),
        ("def rule(e):\n from my_rules import used\n return used()", True),
        ("def rule(e):\n import my_rules\n return my_rules.used()", True),
    ],
)
def test_a_users_own_module_is_followed(tmp_path, monkeypatch, source, sees_all):
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setattr(sys, "dont_write_bytecode", True)

    def given(rate, other):
        text = f"RATE = {rate}\ndef used(): return RATE\ndef other(): return {other}\n"
        (tmp_path / "my_rules.py").write_text(text)
        try:
            return of(source)
        finally:
            del sys.modules["my_rules"]

    assert given(1, 1) == given(1, 1) != given(2, 1)
    assert (given(1, 1) != given(1, 2)) == sees_all


def test_the_last_bit_of_a_stocks_array_counts():
    stock = make_stock()
    recruits = stock.recruits.copy()
    assert fingerprint(replace(stock, recruits=recruits)) == fingerprint(stock)
    recruits[0, 7] = np.nextafter(recruits[0, 7], 0)
    assert fingerprint(replace(stock, recruits=recruits)) != fingerprint(stock)


def test_running_leaves_it_unchanged():
    experiment = study(scenarios={"base": make_stock()})
    before = fingerprint(experiment)
    run(experiment)
    assert fingerprint(experiment) == before


def test_it_is_the_same_in_another_process():
    sources = [source for name, source in RULES.items() if name != "dataclass"]
    script = (
        "import mse; from mse.storage.fingerprint import fingerprint\n"
        f"for source in {sources!r}:\n"
        "    scope = {'__name__': '__main__'}\n"
        "    exec(source.replace('VALUE', '1'), scope)\n"
        "    print(fingerprint(scope['rule']))\n"
        "print(fingerprint(mse.load_stock('chilean_hake')))"
    )
    ran = subprocess.run(
        [sys.executable, "-c", script], env=ENVIRONMENT | {"PYTHONHASHSEED": "7"},
        capture_output=True, text=True, check=True,
    )  # fmt: skip
    assert ran.stdout.split() == [*map(of, sources), fingerprint(mse.load_stock("chilean_hake"))]


@pytest.mark.parametrize(
    "script", ["from ourrules import rule", "def rule(e):\n    import ourrules\n    return 1"]
)
def test_a_library_with_no_version_of_its_own_is_known_by_its_metadata(
    tmp_path, monkeypatch, script
):
    site = tmp_path / "site-packages"
    (about := site / "our_rules.dist-info").mkdir(parents=True)
    (site / "ourrules.py").write_text("def rule(e):\n    return 1")
    (about / "top_level.txt").write_text("ourrules")
    monkeypatch.syspath_prepend(site)
    monkeypatch.setattr(
        "mse.storage.fingerprint.packages_distributions", lambda: {"ourrules": ["our-rules"]}
    )

    def installed(version, digest):
        (about / "METADATA").write_text(f"Name: our-rules\nVersion: {version}\n")
        (about / "RECORD").write_text(f"ourrules.py,sha256={digest},1\n")
        _installed.cache_clear()
        exec(script, scope := {})
        sys.modules.pop("ourrules", None)
        return fingerprint(scope["rule"])

    found = [installed(*each) for each in (("1", "a"), ("1", "a"), ("2", "a"), ("1", "b"))]
    assert found[0] == found[1]
    assert len(set(found)) == 3
