"""What a plan costs, and the choice of the best."""
