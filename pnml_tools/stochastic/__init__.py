"""How fast any timed net runs on average: by max-plus algebra, by its Markov chain, or by simulation."""
