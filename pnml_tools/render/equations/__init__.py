"""Max-plus equations as text, LaTeX and code."""
