"""What is there: the traffic in view, and all that has been measured."""
