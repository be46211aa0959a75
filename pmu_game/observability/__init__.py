"""Which buses a placement sees, and what a placement must satisfy."""
