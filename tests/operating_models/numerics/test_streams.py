import numpy as np
import pytest
from scipy import stats

from operating_models.numerics.streams import Stream, philox


@pytest.mark.parametrize(
    ("key", "counter", "words"),
    [  # The known answers published with Random123 for Philox4x32-10.
        (0, [0] * 4, [0x6627E8D5, 0xE169C58D, 0xBC57AC4C, 0x9B00DBD8]),
        (2**64 - 1, [2**32 - 1] * 4, [0x408F276D, 0x41C83B0E, 0xA20BC7C6, 0x6D5451FD]),
        (
            0x299F31D0A4093822,
            [0x243F6A88, 0x85A308D3, 0x13198A2E, 0x03707344],
            [0xD16CFE09, 0x94FDCCEB, 0x5001E420, 0x24126EA1],
        ),
    ],
)
def test_philox_gives_its_known_answers(key, counter, words):
    assert list(philox(np.uint64(key), *counter)) == words


def test_a_number_depends_only_on_its_key():
    whole = Stream(7, np.arange(10), "a").normal(0, 20)
    assert np.array_equal(Stream(7, np.array([8, 3]), "a").normal(5, 4), whole[[8, 3], 5:9])


def test_seeds_processes_attempts_steps_and_replicates_are_independent():
    rows = np.arange(20_000)
    first = Stream(1, rows, "a")
    columns = [
        first.normal(0, 2),
        first.normal(0, 1, attempt=1),
        first.named("b").normal(0, 1),
        Stream(2, rows, "a").normal(0, 1),
        Stream(1, rows + 1, "a").normal(0, 1),
    ]
    correlation = np.corrcoef(np.hstack(columns).T)
    assert np.abs(correlation - np.eye(6)).max() < 4 / np.sqrt(len(rows))


def test_distributions():
    stream = Stream(1, np.arange(2000))
    assert stats.kstest(stream.normal(0, 50).ravel(), "norm").pvalue > 0.001
    assert stats.kstest(stream.uniform(0, 50).ravel(), "uniform").pvalue > 0.001
    errors = stream.lognormal(0, 50, 0.5)
    assert errors.mean() == pytest.approx(1, abs=4 * 0.5 / np.sqrt(errors.size))
    assert errors.std() == pytest.approx(0.5, rel=0.02)


def test_multinomial_moments():
    shares = np.array([0.1, 0.0, 0.6, 0.3, 0.0])
    counts = Stream(1, np.arange(20_000)).multinomial(3, np.tile(7 * shares, (20_000, 1)), 25)
    assert (counts.sum(axis=1) == 25).all()
    assert counts.mean(axis=0) == pytest.approx(25 * shares, rel=0.02)
    assert counts.var(axis=0) == pytest.approx(25 * shares * (1 - shares), rel=0.04)
    assert not Stream(1, np.arange(1)).multinomial(0, np.zeros((1, 3)), 25).any()
