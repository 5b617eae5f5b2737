"""What a plan leads to: who arrives when, and when each passes."""
