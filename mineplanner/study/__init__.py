"""Plans, the list of tasks, and running them."""
