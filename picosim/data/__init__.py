"""What a mission records, the truth behind a mock, and the pairs of measurements that fits take."""
