import subprocess
import sys
import time
from dataclasses import replace

import numpy as np
import pytest
from distributed import LocalCluster

import picosim
from picosim import Campaign, InputError
from picosim.validate.campaign import dask_client

OPTIONS = {"baseline": "AU", "mass": 1e-10, "f_pbh": 0.01}
CAMPAIGN = Campaign(80, seed=3)


@pytest.fixture(scope="module")
def scenario(paper):
    return paper.with_options(**OPTIONS)


@pytest.fixture(scope="module")
def on_threads(scenario):
    return CAMPAIGN.run(scenario)


@pytest.mark.slow
def test_a_killed_campaign_resumes_to_the_same_result(scenario, on_threads, tmp_path):
    path = tmp_path / "campaign.h5"
    script = f"""
import os, picosim
def die(done, total):
    done < 30 or os.kill(os.getpid(), 9)
scenario = picosim.Scenario().with_options(**{OPTIONS})
picosim.Campaign(80, 3, checkpoint={str(path)!r}, progress=die).run(scenario)
"""
    assert subprocess.run([sys.executable, "-c", script]).returncode == -9
    seen = []
    resumed = replace(
        CAMPAIGN, checkpoint=path, resume=True, workers=1, progress=lambda done, total: seen.append(done)
    )
    assert resumed.run(scenario) == on_threads and 10 < seen[0] < 80
    with pytest.raises(InputError, match="different scenario"):
        resumed.run(scenario.with_options(k_s=2))
    with pytest.raises(InputError, match="--overwrite"):
        replace(resumed, resume=False)


@pytest.mark.slow
def test_dask_gives_the_same_result_even_if_a_worker_dies(scenario, on_threads):
    settings = {
        "n_workers": 2,
        "threads_per_worker": 1,
        "host": "127.0.0.1",
        "dashboard_address": None,
        "scheduler_port": 0,
    }
    with (
        LocalCluster(**settings, scheduler_kwargs={"dashboard_address": "127.0.0.1:0"}) as cluster,
        dask_client(cluster.scheduler_address) as client,
    ):
        assert replace(CAMPAIGN, client=client).run(scenario) == on_threads
        victim = cluster.workers[0].process.process._process

        def kill(done, total):
            if done == 10:
                victim.kill()
                time.sleep(0.1)

        assert replace(CAMPAIGN, client=client, progress=kill).run(scenario) == on_threads
        assert not victim.is_alive()


@pytest.mark.parametrize(
    "options",
    [
        {"mass": 1e-13, "f_pbh": 0.5, "mass_function": picosim.LogNormal(width=1)},
        {"mass": 1e-11, "f_pbh": 0.3, "profile": "disk", "scatter": 0.5, "min_size": "1e10 cm"},
        {
            "f_pbh": 0.2,
            "gain_offset": 0.02,
            "gain_scatter": 0.01,
            "gain_allowance": 0,
            "off_time": 200,
            "background_allowance": False,
        },
        {
            "f_pbh": 0.05,
            "gain_offset": 0.1,
            "gain_scatter": 0.05,
            "gain_tails": 2,
            "gain_slope": -0.2,
            "gain_allowance": 0.03,
        },
        {"f_pbh": 0.5, "detectors": (picosim.Detector(area=300), picosim.Detector(background=40))},
    ],
)
@pytest.mark.slow
def test_mock_and_theory_agree(small, options):
    check = picosim.check_rates(small.with_options(**options), Campaign(30))
    assert check.agrees and all(
        rate.agrees for name, rate in check.census.items() if rate.analytic is not None
    )


@pytest.mark.slow
def test_they_agree_in_wave_optics(paper):
    assert picosim.check_rates(
        paper.with_options(optics="wave", baseline="AU", mass=1e-15, k_s=0.3), Campaign(20)
    ).agrees


def test_the_calibrated_limit_covers_where_the_papers_is_conservative(paper):
    scenario = paper.with_options(baseline="AU", mass=1e-15)
    carriers = paper.sources.catalog[np.argsort(picosim.volumes(scenario).share)[-4:]]
    scenario = scenario.with_options(catalog=carriers, n_grb=30)
    calibrated, plain = (
        picosim.calibrate(scenario, Campaign(2000), kind=kind) for kind in ("calibrated", "paper")
    )
    error = (0.05 * 0.95 / 2000) ** 0.5
    assert abs(calibrated.p_no_detection - 0.05) < 3.5 * error
    assert calibrated.coverage == pytest.approx(1 - calibrated.p_no_detection)
    assert plain.p_no_detection < 0.05 - 3.5 * error


def test_assuming_smaller_sources_than_the_true_ones_breaks_the_coverage(small):
    result = picosim.calibrate(
        small.with_options(n_grb=300, k_s=10, baseline="AU"), Campaign(200), assumed_k_s=0.1
    )
    assert result.coverage < 0.6
