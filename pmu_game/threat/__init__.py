"""What an attack on one placement does: damage, spread, repair and the first-level game."""
