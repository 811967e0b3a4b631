"""Shop files: TOML, tables of machines by parts, and `.flowshop`."""
