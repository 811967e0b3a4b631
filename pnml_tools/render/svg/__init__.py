"""Pictures of nets, schedules and curves, as SVG."""
