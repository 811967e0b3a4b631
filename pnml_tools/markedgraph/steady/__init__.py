"""The steady state of a marked graph: cycle time, critical circuits, schedule, margins and latency."""
