"""What instruments' catalogs say of bursts, and how two of them are matched."""
