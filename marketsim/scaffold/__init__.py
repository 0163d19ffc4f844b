"""The package that ``marketsim new-plugin`` writes."""
