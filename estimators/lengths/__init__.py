"""What the length-based methods share: a life history, sizes at age, and the age-length key."""
