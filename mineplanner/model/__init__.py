"""The deposit: its grid, blocks, units and economics."""
