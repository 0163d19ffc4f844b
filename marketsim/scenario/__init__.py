"""From a scenario file to checked components."""
