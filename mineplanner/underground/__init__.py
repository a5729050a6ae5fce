"""The underground planning tools."""
