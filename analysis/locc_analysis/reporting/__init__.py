"""Reports that draw on the three groups: plots, tables, `inspect` and the paper."""
