"""What is observed and with what: detectors, baselines, lens populations and the detection statistic."""
