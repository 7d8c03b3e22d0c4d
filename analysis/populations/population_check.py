"""The synthetic population beside Swift/BAT's and Fermi/GBM's real bursts.

It needs the published catalogs.
"""

import numpy as np
from scipy import stats
from study import PAPER, panels, published, save, sized

import picosim
from picosim.io.catalogs.reader import read_sightings
from picosim.sources.spectra import BAT_BAND_KEV, ERG_PER_KEV, band_integral

DRAWN, SECONDS_IN_YEAR = sized(100_000, 1000), 365.25 * 86400
BRIGHT_FLUX = 10.0  # photons/cm²/s, which a tenth of the real short bursts with a redshift pass


def fluence(bursts, band_kev):
    energy = band_integral(bursts.alpha, bursts.epeak, band_kev, 1, bursts.beta)
    return bursts.k50 * energy * ERG_PER_KEV * bursts.t90


def classes(t90):
    return {"long": t90 >= 2, "short": t90 < 2}


def compare(axes, title, label, real, real_t90, synthetic, synthetic_t90):
    """Draw the share of each class above each value, and give the Kolmogorov-Smirnov test of each."""
    for (kind, own), color in zip(classes(real_t90).items(), ("C0", "C1"), strict=True):
        seen, drawn = real[own & np.isfinite(real)], synthetic[classes(synthetic_t90)[kind]]
        axes.ecdf(seen, complementary=True, color=color, label=f"Real, {kind} ({seen.size})")
        axes.ecdf(drawn, complementary=True, color=color, linestyle=":", label=f"Synthetic, {kind}")
        test = stats.ks_2samp(seen, drawn, method="asymp")
        yield {
            "quantity": f"{title}, {kind}",
            "bursts": seen.size,
            "real": np.median(seen),
            "synthetic": np.median(drawn),
            "ks_distance": test.statistic,
            "p_value": test.pvalue,
        }
    axes.set(title=title, xlabel=label, ylabel="Share above", xscale="log", yscale="log", ylim=(1e-3, 1.3))
    axes.set_xlim(np.nanmin(real[real > 0]) / 2, np.nanmax(real) * 3)
    axes.legend(fontsize=8)


def main():
    (figure, row_of_axes), rows, yearly = panels(8), [], []
    axes = iter(row_of_axes)
    for name, path, band in (
        ("bat", published("swift_bat"), BAT_BAND_KEV),
        ("gbm", published("real/catalogs/fermigbrst.xls"), (10.0, 1000.0)),
    ):
        scenario, listed = PAPER.with_options(population=name), read_sightings(path)[1]
        drawn, title = picosim.synthetic_catalog(DRAWN, scenario), name.upper()
        t90, real_fluence, times = np.transpose([(each.t90, each.fluence, each.trigger) for each in listed])
        years = (np.nanmax(times) - np.nanmin(times)) / SECONDS_IN_YEAR
        numbers = {
            kind: (own.sum() / years, scenario.survey.per_year[kind]) for kind, own in classes(t90).items()
        }
        for kind, (real, model) in (numbers | {"all": np.sum(list(numbers.values()), axis=0)}).items():
            yearly.append(
                {"trigger": title, "bursts": kind, "real": real, "synthetic": model, "ratio": model / real}
            )
        if name == "bat":
            known = picosim.swift_bat_catalog()
            for label, energy, duration in (
                ("all real", real_fluence, t90),
                ("real with a redshift", fluence(known, band), known.t90),
                ("synthetic", fluence(drawn, band), drawn.t90),
            ):
                flux = (energy / duration)[(duration >= 2) & np.isfinite(energy)]
                print(f"Long bursts above 5e-7 erg/cm²/s, {label}: {np.mean(flux > 5e-7):.1%} of {flux.size}")
        label = f"Fluence, {band[0]:g}-{band[1]:g} keV [erg/cm²]"
        rows += compare(
            next(axes), f"{title} fluence", label, real_fluence, t90, fluence(drawn, band), drawn.t90
        )
        rows += compare(next(axes), f"{title} T90", "T90 [s]", t90, t90, drawn.t90, drawn.t90)

    real, drawn = picosim.swift_bat_catalog(), picosim.synthetic_catalog(DRAWN)
    for column, label in (("flux", "Mean flux [photons/cm²/s]"), ("t90", "T90 [s]"), ("z", "Redshift")):
        pair = getattr(real, column), real.t90, getattr(drawn, column), drawn.t90
        rows += compare(next(axes), f"BAT with a redshift: {column}", label, *pair)
    last = next(axes)
    last.loglog(
        drawn.t90[:4000], drawn.flux[:4000], ".", color="0.7", markersize=2, label="Synthetic (4,000)"
    )
    last.loglog(real.t90, real.flux, ".", color="C3", markersize=4, label=f"Real ({len(real)})")
    last.set(title="The bright short tail", xlabel="T90 [s]", ylabel="Mean flux [photons/cm²/s]")
    last.legend(fontsize=8)
    bright, synthetic = (each.flux[each.t90 < 2] > BRIGHT_FLUX for each in (real, drawn))
    test = stats.binomtest(bright.sum(), bright.size, synthetic.mean())
    print(
        f"Short bursts above {BRIGHT_FLUX:g} photons/cm²/s: {bright.sum()} of {bright.size} real, and "
        f"{synthetic.mean():.1%} of the synthetic (p = {test.pvalue:.2f})"
    )
    save("population_check", figure, rows)
    save("population_numbers", None, yearly)


main()
