"""Results as text, JSON, CSV, LaTeX, code, SVG, HTML and annotation records."""
