"""Each result as the text, JSON and table that a command writes, and as the text that `print` shows."""
