"""The open-pit planning tools."""
