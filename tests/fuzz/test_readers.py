"""Keeps the fuzzers runnable, and what they found mended."""

import contextlib

import pytest

from headrace.errors import InputError
from tests.fuzz.readers import READERS, logs

FINDINGS = {
    "a lone quote for a number": b'\0t,u1.power\n2024-01-01,1\n2024-01-02,"\n',
    "a first row shorter than the rest": b"\0t p\n2024-01-01\n" + b"2024-01-02 10:00 1\n" * 3,
}


@pytest.mark.parametrize("name", READERS)
def test_the_seeds_reach_the_reader(name):
    read, seeds = READERS[name]
    accepted = 0
    for seed in seeds()[:20]:
        with contextlib.suppress(InputError):
            read(seed)
            accepted += 1
    assert accepted >= 3


@pytest.mark.parametrize("name", FINDINGS)
def test_finding(name, capfd):
    with contextlib.suppress(InputError):
        logs(FINDINGS[name])
    assert capfd.readouterr().err == ""
