"""The viewport. Layers build plain arrays; only `viewport` and `actors` touch VTK."""
