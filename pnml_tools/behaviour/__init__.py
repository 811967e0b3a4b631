"""What a net can do, time aside: the firing rule, the state space and the verdicts."""
