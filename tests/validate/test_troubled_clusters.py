import threading
import warnings

import pytest
from distributed import LocalCluster

from picosim import Campaign, InputError
from picosim.validate import campaign


@pytest.fixture
def cluster(monkeypatch):
    """A scheduler on the loopback interface, with no worker. Any that is added is a thread."""
    monkeypatch.setattr(campaign, "_SECONDS_BETWEEN_LOOKS", 0.1)
    with LocalCluster(
        n_workers=0,
        threads_per_worker=1,
        processes=False,
        protocol="tcp://",
        host="127.0.0.1",
        scheduler_port=0,
        dashboard_address=None,
        scheduler_kwargs={"dashboard_address": "127.0.0.1:0"},
    ) as started:
        yield started


@pytest.fixture
def scenario(small):
    return small.with_options(n_grb=10, f_pbh=0.1)


def test_a_cluster_with_no_workers_says_so_and_goes_on_when_one_comes(cluster, scenario):
    said, late = [], threading.Timer(20, cluster.scale, [1])  # With no warning, the test still ends.
    late.start()
    with campaign.dask_client(cluster.scheduler_address) as client, warnings.catch_warnings(action="always"):
        warnings.showwarning = lambda message, *rest: (said.append(str(message)), cluster.scale(1))
        assert Campaign(2, client=client).run(scenario) == Campaign(2).run(scenario)
    late.cancel()
    assert sum("has no workers" in each for each in said) == 1


@pytest.mark.parametrize("waiting", [True, False], ids=["while waiting", "before the start"])
@pytest.mark.slow
def test_a_lost_scheduler_is_an_error_that_says_how_to_go_on(cluster, scenario, tmp_path, waiting):
    with campaign.dask_client(cluster.scheduler_address) as client, warnings.catch_warnings(action="always"):
        warnings.showwarning = lambda message, *rest: "no workers" in str(message) and cluster.close()
        if not waiting:
            cluster.close()
        with pytest.raises(InputError, match=r"scheduler was lost\. Pass --resume to go on from .*c\.h5"):
            Campaign(2, client=client, checkpoint=tmp_path / "c.h5").run(scenario)
