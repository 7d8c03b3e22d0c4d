"""Small seeded jobs give the numbers that ea83f82 gave. `benchmarks/same_as_release.py` has the rest."""

import re
from pathlib import Path

import pytest

from benchmarks.same_as_release import differences, run, stored

RESULTS = Path(__file__).parent / "data/results_ea83f82"
QUICK = ["pair-mock", "fleet-mock", "population-mock", "extended-mock", "rays-mock"]
QUICK += ["pair-projected", "population-projected", "pair-likelihood", "pair-chain"]
# A chain with fitted errors takes another path on another kind of processor, so none is stored.
SLOW = ["wave-mock", "wave-projected", "extended-projected", "fleet-expected"]
TOLERANCE = 1e-6  # Another kind of processor rounds differently, and a curve's file has seven figures.
DIGEST = re.compile(r"[0-9a-f]{64}")


def numbers_of(result):
    """Without what is written for people, and the digests, which follow a processor's last bits."""
    if isinstance(result, dict):
        words = {"warnings", *(["stdout"] if isinstance(result.get("stdout"), list) else [])}
        return {key: numbers_of(value) for key, value in result.items() if key not in words}
    if isinstance(result, list):
        return [numbers_of(each) for each in result if not (isinstance(each, str) and each.startswith("#"))]
    return DIGEST.sub("", result) if isinstance(result, str) else result


@pytest.mark.parametrize("name", [*QUICK, *(pytest.param(name, marks=pytest.mark.slow) for name in SLOW)])
def test_a_job_gives_the_releases_numbers(name):
    assert list(differences(numbers_of(stored(RESULTS, name)), numbers_of(run(name)), TOLERANCE)) == []


@pytest.mark.slow
def test_a_fleets_count_keeps_the_releases_limits_beside_the_calibrated_ones():
    old, new = numbers_of(stored(RESULTS, "fleet-counts")), numbers_of(run("fleet-counts"))
    printed = new["exclude (command 3)"]["stdout"]
    printed["limits"] = [row for row in printed["limits"] if row["kind"] == "paper"]
    rows = [row.rpartition(" ") for row in new["limits.ecsv"] if not row.startswith("calibrated")]
    new["limits.ecsv"], _, marks = map(list, zip(*rows, strict=True))
    assert marks == ["too_strong", "True", "False"]
    del old["curves/picolensing_paper_limit_ks0.1.txt"][0]
    assert list(differences(old, new, TOLERANCE)) == []


@pytest.mark.parametrize(
    ("change", "same"),
    [
        ({"added": 1, "f": 1e-20 * (1 + 1e-12)}, True),
        ({"lines": ["f = 0.30000000000000004 at 1 AU"]}, True),
        ({"f": 1.00001e-20}, False),
        ({"f": None}, False),
        ({"rows": [[1, 2], [3, 5]]}, False),
        ({"rows": [[1, 2]]}, False),
        ({"lines": ["f = 0.31 at 1 AU"]}, False),
        ({"lines": ["f = 0.3 at 1 km"]}, False),
        ({"file": {}}, False),
    ],
)
def test_only_rounding_passes(change, same):
    old = {"f": 1e-20, "rows": [[1, 2], [3, 4]], "lines": ["f = 0.3 at 1 AU"], "file": {"seed": 1}}
    assert (not list(differences(old, old | change))) == same
