"""Each result as the text, JSON and table that a command prints."""
