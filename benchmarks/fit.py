"""A converged fit with the default priors, tables included, and the same for ten times the bursts."""

from timing import CORES, PAPER, describe_machine, in_fresh_process, report

import picosim


def fit(data):
    result = picosim.fit_population(data, workers=CORES)
    return result.effective_samples * result.converged


if __name__ == "__main__":
    describe_machine()
    scenario = PAPER.with_options(baseline="AU", f_pbh=0.5)
    tiny, usual, large = (
        picosim.simulate_mission(scenario.with_options(n_grb=bursts)).observed
        for bursts in (10, 3000, 30_000)
    )
    fit(tiny)
    seconds, megabytes, samples = in_fresh_process(fit, usual)
    report("3,000 bursts", seconds, "s", most=30)
    report("  Peak memory", megabytes, "MB", most=2000)
    report("  Effective samples, converged", samples, "", least=1000)
    report("30,000 bursts over 3,000", in_fresh_process(fit, large)[0] / seconds, "times", most=10)
