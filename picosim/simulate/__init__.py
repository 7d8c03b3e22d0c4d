"""The forward model: lens realizations, counts and photons. Nothing here uses the analytic volumes."""
