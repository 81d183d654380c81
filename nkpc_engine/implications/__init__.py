"""What an estimated equation implies once a VAR completes it. Arrays hold their parameter points on the last axis."""
