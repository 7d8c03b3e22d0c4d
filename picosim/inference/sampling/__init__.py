"""Drawing from a posterior: tempering to start, emcee to go on, and the chain's file."""
