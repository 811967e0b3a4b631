"""Changes a PNML file in its own text, so that all else stays as its editor saved it. CONTRIBUTING.md has an example.

`editor_terms.py` first fits an edit to the editor, or refuses it.
`splice.py` is the tool that the other modules use. `net_changes.py` carries an edit into the text, `editor_labels.py`
then moves its times into the editor's own labels, and `overrides.py` writes our records for what those cannot hold.
"""
