import re

import fuzzing
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

AWKWARD = [
    b"",
    b"0",
    b"-1",
    b"1e999999999",
    b"nan",
    b"1/0",
    b"9" * 30,
    b"\x00",
    b"\xff",
    b"\n",
    b"\r",
    b'"',
    b"<",
    b"{",
    b"&",
    b"]]>",
    "²".encode(),
]


@pytest.mark.parametrize("target", fuzzing.TARGETS)
def test_a_damaged_file_gives_a_result_or_a_diagnostic(target):
    seeds = fuzzing.seeds(target)
    assert all(fuzzing.attempt(target, seed) for seed in seeds)

    @settings(max_examples=150)
    @given(st.sampled_from(seeds), st.randoms(use_true_random=True))
    def mutated(seed, rng):
        words = re.findall(rb"[\w.]+|\s+|.", seed)
        for _ in range(rng.randint(1, 3)):
            words[rng.randrange(len(words))] = rng.choice(rng.choice([AWKWARD, words]))
        fuzzing.attempt(target, b"".join(words))

    mutated()


@pytest.mark.parametrize(
    ("target", "data", "read"),
    [
        ("dimacs", b"p x 3 1\na 3 1 20 " + b"7" * 55, True),
        ("pnml", fuzzing.seeds("pnml")[0].replace(b"?>", b">"), False),
    ],
    ids=["more tokens than int64 holds, on no circuit", "a declaration without its question mark"],
)
def test_what_long_runs_found(target, data, read):
    assert fuzzing.attempt(target, data) == read
