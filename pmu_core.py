"""PMU placement under cyber-attack."""
