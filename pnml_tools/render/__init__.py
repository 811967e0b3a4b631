"""Shows results as text, JSON, CSV, LaTeX, code, SVG and HTML. It is given data, and solves nothing."""
