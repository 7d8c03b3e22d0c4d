"""Plumbing with no physics in it: errors, validated values, compiled kernels and threads."""
