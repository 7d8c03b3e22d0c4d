"""Whole jobs that write a folder of results."""
