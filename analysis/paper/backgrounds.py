"""The paper's figure of the background level and the threshold."""

from study import curve, limit_panels

curves = [curve(f"Background {level}", baseline="AU", background=level) for level in (3, 10, 100)]
limit_panels("backgrounds", {"AU": [*curves, curve("SNR 10", baseline="AU", snr=10)]})
