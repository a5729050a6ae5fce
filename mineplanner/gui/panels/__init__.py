"""The docked panels, which only show the session and pass on what the user does."""
