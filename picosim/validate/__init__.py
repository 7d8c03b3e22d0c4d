"""Where the simulator meets the theory: campaigns of missions, and checks on them."""
